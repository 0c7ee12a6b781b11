// Defragments host-visible memory in one call. The layer moves the bytes.
#include <string.h>

#include "examples/setup.h"

#define KEPT 64
#define SIZE (64 * KIB)

int main(void)
{
    struct example example = example_open();
    VkDevice device = example.device;
    LOAD_COMMAND(device, vkFindMemoryTypeVMA);
    LOAD_COMMAND(device, vkGetAllocationInfoVMA);
    LOAD_COMMAND(device, vkDefragmentMemoryVMA);

    VkMemoryUsageInfoVMA usage = {.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA,
                                  .usage = VK_MEMORY_USAGE_UPLOAD_VMA,
                                  .requiredFlags = VK_MEMORY_PROPERTY_HOST_COHERENT_BIT};
    VkAllocationCreateInfoVMA mapped = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
                                        .flags = VK_ALLOCATION_CREATE_MAPPED_BIT_VMA};
    VkMemoryAllocateInfo allocate = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &mapped, SIZE, 0};
    CHECK(vkFindMemoryTypeVMA(device, &usage, &allocate.memoryTypeIndex));

    // Each allocation that is kept lies between larger ones that are not.
    VkDeviceMemory kept[KEPT];
    VkDeviceMemory dropped[KEPT];
    VkAllocationInfoVMA place = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA};
    for (int i = 0; i < KEPT; i++) {
        allocate.allocationSize = 3 * SIZE;
        CHECK(vkAllocateMemory(device, &allocate, NULL, &dropped[i]));
        allocate.allocationSize = SIZE;
        CHECK(vkAllocateMemory(device, &allocate, NULL, &kept[i]));
        CHECK(vkGetAllocationInfoVMA(device, kept[i], &place));
        memset(place.pMappedData, i, (size_t)SIZE);
    }
    for (int i = 0; i < KEPT; i++)
        vkFreeMemory(device, dropped[i], NULL);

    VkDefragmentationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA};
    VkDefragmentationStatisticsVMA done = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_STATISTICS_VMA};
    VkBool32 moved[KEPT];
    CHECK(vkDefragmentMemoryVMA(device, &info, KEPT, kept, moved, &done));
    printf("Made %u moves, and gave %u MiB back.\n", (unsigned)done.allocationsMoved,
           (unsigned)(done.bytesFreed / MIB));
    EXPECT(done.bytesFreed >= 2 * KEPT * SIZE);

    // Where moved[i] is set, the old pointer is invalid, and a buffer would have to be created and bound
    // again.
    for (int i = 0; i < KEPT; i++) {
        CHECK(vkGetAllocationInfoVMA(device, kept[i], &place));
        EXPECT(((const unsigned char *)place.pMappedData)[SIZE - 1] == i);
        vkFreeMemory(device, kept[i], NULL);
    }
    example_close(&example);
    return 0;
}
