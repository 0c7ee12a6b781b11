// Watches the layer work: its calls to the driver, the heaps' budgets, and a JSON dump.
#include "setup.h"

#define ALLOCATIONS 1000

static VKAPI_ATTR void VKAPI_CALL print_block(void *user_data, const VkBlockInfoVMA *block)
{
    (void)user_data;
    fprintf(stderr, "the driver allocated block %llu: %llu KiB\n", (unsigned long long)block->blockId,
            (unsigned long long)(block->size / KIB));
}

int main(void)
{
    struct example example = example_open();
    VkDevice device = example.device;
    LOAD_COMMAND(device, vkSetBlockCallbacksVMA);
    LOAD_COMMAND(device, vkGetHeapBudgetsVMA);
    LOAD_COMMAND(device, vkGetStatisticsVMA);
    LOAD_COMMAND(device, vkBuildStatisticsJsonVMA);
    LOAD_COMMAND(device, vkFreeStatisticsJsonVMA);

    VkBlockCallbacksVMA callbacks = {.sType = VK_STRUCTURE_TYPE_BLOCK_CALLBACKS_VMA,
                                     .pfnAllocated = print_block};
    CHECK(vkSetBlockCallbacksVMA(device, &callbacks));

    VkDeviceMemory memories[ALLOCATIONS];
    VkMemoryAllocateInfo info = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, .allocationSize = 4 * KIB};
    for (int i = 0; i < ALLOCATIONS; i++)
        CHECK(vkAllocateMemory(device, &info, NULL, &memories[i]));

    VkHeapBudgetsVMA budgets = {.sType = VK_STRUCTURE_TYPE_HEAP_BUDGETS_VMA};
    CHECK(vkGetHeapBudgetsVMA(device, &budgets));
    for (uint32_t heap = 0; heap < budgets.memoryHeapCount; heap++)
        fprintf(stderr, "heap %u: %llu of %llu MiB\n", heap,
                (unsigned long long)(budgets.memoryHeaps[heap].usage / MIB),
                (unsigned long long)(budgets.memoryHeaps[heap].budget / MIB));

    VkStatisticsVMA statistics = {.sType = VK_STRUCTURE_TYPE_STATISTICS_VMA};
    CHECK(vkGetStatisticsVMA(device, &statistics));
    fprintf(stderr, "%llu driver calls saved\n", (unsigned long long)statistics.total.driverCallsSaved);
    EXPECT(statistics.total.allocationCount == ALLOCATIONS);

    // Alone on standard output, so that it can be redirected to a file.
    char *json;
    CHECK(vkBuildStatisticsJsonVMA(device, VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA, &json));
    puts(json);
    vkFreeStatisticsJsonVMA(device, json);

    for (int i = 0; i < ALLOCATIONS; i++)
        vkFreeMemory(device, memories[i], NULL);
    example_close(&example);
    return 0;
}
