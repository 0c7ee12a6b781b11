// The extension's figures.
#include "allocator/usage.h"
#include "layer/device.h"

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
    struct allocator_usage usage;
    usage_of_allocator(&device->allocator, &usage);
    *statistics = (VkStatisticsVMA){
        .sType = statistics->sType,
        .pNext = statistics->pNext,
        .total = statistics_from(&usage.total),
        .memoryHeapCount = device->physical->memory.memoryHeapCount,
        .memoryTypeCount = device->physical->memory.memoryTypeCount,
    };
    for (uint32_t heap = 0; heap < statistics->memoryHeapCount; heap++)
        statistics->memoryHeaps[heap] = statistics_from(&usage.heaps[heap]);
    for (uint32_t type = 0; type < statistics->memoryTypeCount; type++)
        statistics->memoryTypes[type] = statistics_from(&usage.types[type]);
    for (uint32_t reason = 0; reason < UNTOUCHED_REASON_COUNT; reason++)
        statistics->untouchedCounts[reason] = RELAXED_LOAD(device->allocations.untouched[reason]);
    return VK_SUCCESS;
}
