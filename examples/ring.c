// Streams per-frame data through a linear pool of one block, which first-in, first-out frees make a ring.
#include <string.h>

#include "setup.h"

#define FRAMES 1000
#define FRAMES_IN_FLIGHT 3

int main(void)
{
    struct example example = example_open();
    VkDevice device = example.device;
    LOAD_COMMAND(device, vkFindMemoryTypeVMA);
    LOAD_COMMAND(device, vkCreateMemoryPoolVMA);
    LOAD_COMMAND(device, vkDestroyMemoryPoolVMA);
    LOAD_COMMAND(device, vkGetAllocationInfoVMA);
    LOAD_COMMAND(device, vkGetMemoryPoolStatisticsVMA);

    VkMemoryUsageInfoVMA usage = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA,
        .usage = VK_MEMORY_USAGE_UPLOAD_VMA,
        .requiredFlags = VK_MEMORY_PROPERTY_HOST_COHERENT_BIT,
    };
    VkMemoryPoolCreateInfoVMA pool_info = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_POOL_CREATE_INFO_VMA,
        .flags = VK_MEMORY_POOL_CREATE_LINEAR_BIT_VMA,
        .blockSize = 1 * MIB,
        .maxBlockCount = 1,
        .pName = "per-frame data",
    };
    VkMemoryPoolVMA pool;
    CHECK(vkFindMemoryTypeVMA(device, &usage, &pool_info.memoryTypeIndex));
    CHECK(vkCreateMemoryPoolVMA(device, &pool_info, &pool));

    VkDeviceMemory in_flight[FRAMES_IN_FLIGHT] = {VK_NULL_HANDLE};
    for (uint32_t frame = 0; frame < FRAMES; frame++) {
        // A renderer would first wait for the fence of the frame that last used this slot.
        VkDeviceMemory *memory = &in_flight[frame % FRAMES_IN_FLIGHT];
        vkFreeMemory(device, *memory, NULL);

        VkAllocationCreateInfoVMA options = {
            .sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
            .flags = VK_ALLOCATION_CREATE_MAPPED_BIT_VMA,
            .pool = pool,
        };
        VkMemoryAllocateInfo allocate_info = {
            .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
            .pNext = &options,
            .allocationSize = (20 + frame % 80) * KIB,
        };
        CHECK(vkAllocateMemory(device, &allocate_info, NULL, memory));

        VkAllocationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA};
        CHECK(vkGetAllocationInfoVMA(device, *memory, &info));
        memset(info.pMappedData, (int)(frame & 0xFF), (size_t)info.size);
    }

    VkMemoryPoolStatisticsVMA figures = {.sType = VK_STRUCTURE_TYPE_MEMORY_POOL_STATISTICS_VMA};
    CHECK(vkGetMemoryPoolStatisticsVMA(device, pool, &figures));
    printf("%s: %llu allocations, %llu from the driver\n", figures.name,
           (unsigned long long)figures.statistics.totalAllocationCount,
           (unsigned long long)figures.statistics.totalBlockCount);
    EXPECT(figures.statistics.totalBlockCount == 1);

    for (int i = 0; i < FRAMES_IN_FLIGHT; i++)
        vkFreeMemory(device, in_flight[i], NULL);
    CHECK(vkDestroyMemoryPoolVMA(device, pool));
    example_close(&example);
    return 0;
}
