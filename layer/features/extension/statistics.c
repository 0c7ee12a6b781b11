// The extension's figures.
#include "layer/features/extension/statistics.h"

#include <string.h>

#include "layer/features/extension/custom_pools.h"

_Static_assert(UNPOOLED_TIGHT_HEAP == (int)VK_UNTOUCHED_REASON_TIGHT_HEAP_VMA, "a reason is a public index");

VkMemoryStatisticsVMA statistics_from(const struct usage *usage)
{
    uint64_t allocations = usage->served + usage->sole_blocks_acquired;
    return (VkMemoryStatisticsVMA){
        .allocationCount = usage->live_count,
        .allocationBytes = usage->live_bytes,
        .blockCount = usage->block_count,
        .blockBytes = usage->held_bytes,
        .peakAllocationBytes = usage->peak_live_bytes,
        .peakBlockBytes = usage->peak_held_bytes,
        .smallestAllocation = usage->smallest_live,
        .largestAllocation = usage->largest_live,
        .freeRangeCount = usage->free_range_count,
        .smallestFreeRange = usage->smallest_free,
        .largestFreeRange = usage->largest_free,
        .totalAllocationCount = allocations,
        .totalBlockCount = usage->blocks_acquired,
        .driverCallsSaved = allocations - min_u64(allocations, usage->blocks_acquired),
    };
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetStatisticsVMA(VkDevice handle, VkStatisticsVMA *statistics)
{
    struct extension *extension = extension_from(handle);
    VkResult result = check_structure("vkGetStatisticsVMA", statistics, VK_STRUCTURE_TYPE_STATISTICS_VMA);
    if (result != VK_SUCCESS)
        return result;
    struct allocator_usage usage;
    usage_of_allocator(&extension->core->allocator, &usage);
    *statistics = (VkStatisticsVMA){
        .sType = statistics->sType,
        .pNext = statistics->pNext,
        .total = statistics_from(&usage.total),
        .memoryHeapCount = extension->device->physical->memory.memoryHeapCount,
        .memoryTypeCount = extension->device->physical->memory.memoryTypeCount,
        .lostCount = extension->lost.evictor.lost_count,
    };
    for (uint32_t heap = 0; heap < statistics->memoryHeapCount; heap++)
        statistics->memoryHeaps[heap] = statistics_from(&usage.heaps[heap]);
    for (uint32_t type = 0; type < statistics->memoryTypeCount; type++)
        statistics->memoryTypes[type] = statistics_from(&usage.types[type]);
    for (uint32_t reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        statistics->untouchedCounts[reason] = RELAXED_LOAD(extension->core->allocations.unpooled[reason]);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetMemoryPoolStatisticsVMA(VkDevice handle, VkMemoryPoolVMA pool_handle,
                                                                VkMemoryPoolStatisticsVMA *statistics)
{
    static const char command[] = "vkGetMemoryPoolStatisticsVMA";
    struct pool *pool = custom_pools_find(extension_from(handle), pool_handle);
    if (!pool)
        return misuse(command, NO_SUCH_POOL);
    VkResult result = check_structure(command, statistics, VK_STRUCTURE_TYPE_MEMORY_POOL_STATISTICS_VMA);
    if (result != VK_SUCCESS)
        return result;
    struct usage usage;
    usage_of_pool(pool, &usage);
    statistics->statistics = statistics_from(&usage);
    statistics->lostCount = pool->eviction_queue.lost_count;
    memcpy(statistics->name, pool_traits_of(pool)->name, sizeof statistics->name);
    return VK_SUCCESS;
}
