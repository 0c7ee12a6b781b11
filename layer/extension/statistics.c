// The extension's figures.
#include <stdlib.h>
#include <string.h>

#include "allocator/usage.h"
#include "layer/device.h"
#include "layer/extension/misuse.h"

static VkMemoryStatisticsVMA statistics_from(const struct usage *usage)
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
    struct device *device = device_from(handle);
    VkResult result = check_structure("vkGetStatisticsVMA", statistics, VK_STRUCTURE_TYPE_STATISTICS_VMA);
    if (result != VK_SUCCESS)
        return result;
    struct allocator_usage usage;
    usage_of_allocator(&device->allocator, &usage);
    *statistics = (VkStatisticsVMA){
        .sType = statistics->sType,
        .pNext = statistics->pNext,
        .total = statistics_from(&usage.total),
        .memoryHeapCount = device->physical->memory.memoryHeapCount,
        .memoryTypeCount = device->physical->memory.memoryTypeCount,
        .lostCount = device->lost.evictor.lost_count,
    };
    for (uint32_t heap = 0; heap < statistics->memoryHeapCount; heap++)
        statistics->memoryHeaps[heap] = statistics_from(&usage.heaps[heap]);
    for (uint32_t type = 0; type < statistics->memoryTypeCount; type++)
        statistics->memoryTypes[type] = statistics_from(&usage.types[type]);
    for (uint32_t reason = 0; reason < UNTOUCHED_REASON_COUNT; reason++)
        statistics->untouchedCounts[reason] = RELAXED_LOAD(device->allocations.untouched[reason]);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetMemoryPoolStatisticsVMA(VkDevice handle, VkMemoryPoolVMA pool_handle,
                                                                VkMemoryPoolStatisticsVMA *statistics)
{
    static const char command[] = "vkGetMemoryPoolStatisticsVMA";
    struct pool *pool = custom_pools_find(device_from(handle), pool_handle);
    if (!pool)
        return misuse(command, NO_SUCH_POOL);
    VkResult result = check_structure(command, statistics, VK_STRUCTURE_TYPE_MEMORY_POOL_STATISTICS_VMA);
    if (result != VK_SUCCESS)
        return result;
    struct usage usage;
    usage_of_pool(pool, &usage);
    statistics->statistics = statistics_from(&usage);
    statistics->lostCount = pool->losables.lost_count;
    memcpy(statistics->name, pool_traits_of(pool)->name, sizeof statistics->name);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BuildStatisticsJsonVMA(VkDevice handle, VkStatisticsJsonFlagsVMA flags,
                                                            char **json)
{
    *json = NULL;
    if (flags & ~(VkFlags)VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA)
        return misuse("vkBuildStatisticsJsonVMA", "flags has an unknown bit");
    size_t length = 0;
    return report_build_dump(device_from(handle), flags & VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA, json,
                             &length);
}

VKAPI_ATTR void VKAPI_CALL layer_FreeStatisticsJsonVMA(VkDevice handle, char *json)
{
    (void)handle;
    free(json);
}
