#include "tests/extension/client.h"

#include <stdlib.h>

struct client_commands vma;
struct rig rig;
VkDevice device;
uint32_t host_type;

void client_attach(void)
{
    device = rig.device = rig.harness.device;
    host_type = memory_type_find(&rig.harness, UINT32_MAX, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
#define LOAD(name) vma.name = DEVICE_PROC(&rig.harness, vk##name##VMA);
    CLIENT_COMMANDS(LOAD)
}

void client_open_with(const struct rig_options *options)
{
    rig = (struct rig){0};
    if (options->profile || getenv("VMA_TEST_GPU"))
        rig_open(&rig, options);
    else
        harness_open(&rig.harness, &options->harness);
    client_attach();
}

void client_open_profile(const char *profile, const char *config)
{
    client_open_with(&(struct rig_options){.profile = profile, .harness = {.config = config}});
}

void client_open(const char *config)
{
    client_open_with(&(struct rig_options){.harness = {.validation = VALIDATION_BELOW, .config = config}});
}

int client_close(void **state)
{
    (void)state;
    uint64_t left = rig.harness.device ? device_statistics().total.allocationCount : 0;
    harness_close(&rig.harness);
    return left ? -1 : 0;
}

void assert_logged(const char *part)
{
    char *log = stderr_capture_end();
    assert_contains(log, part);
    free(log);
}

VkResult try_allocate(VkDeviceSize size, const void *options, VkDeviceMemory *memory)
{
    return memory_try_allocate(&rig.harness, size, host_type, options, memory);
}

VkDeviceMemory allocate(VkDeviceSize size, const void *options)
{
    VkDeviceMemory memory = VK_NULL_HANDLE;
    assert_vk(try_allocate(size, options, &memory));
    return memory;
}

VkResult allocation_result(VkDeviceSize size, const void *options)
{
    VkDeviceMemory memory = VK_NULL_HANDLE;
    VkResult result = try_allocate(size, options, &memory);
    require((result == VK_SUCCESS) == (memory != VK_NULL_HANDLE));
    FREE(memory);
    return result;
}

void free_all(VkDeviceMemory *memories, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        vkFreeMemory(device, memories[i], NULL);
        memories[i] = VK_NULL_HANDLE;
    }
}

VkMemoryPoolVMA pool_open(VkMemoryPoolCreateInfoVMA *info)
{
    VkMemoryPoolVMA pool = VK_NULL_HANDLE;
    info->memoryTypeIndex = host_type;
    assert_vk(vma.CreateMemoryPool(device, info, &pool));
    return pool;
}

VkAllocationInfoVMA info_of(VkDeviceMemory memory)
{
    VkAllocationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA};
    assert_vk(vma.GetAllocationInfo(device, memory, &info));
    return info;
}

bool is_lost(VkDeviceMemory memory)
{
    return info_of(memory).state & VK_ALLOCATION_STATE_LOST_BIT_VMA;
}

VkStatisticsVMA device_statistics(void)
{
    VkStatisticsVMA statistics = {.sType = VK_STRUCTURE_TYPE_STATISTICS_VMA};
    assert_vk(vma.GetStatistics(device, &statistics));
    return statistics;
}

VkMemoryPoolStatisticsVMA pool_statistics(VkMemoryPoolVMA pool)
{
    VkMemoryPoolStatisticsVMA statistics = {.sType = VK_STRUCTURE_TYPE_MEMORY_POOL_STATISTICS_VMA};
    assert_vk(vma.GetMemoryPoolStatistics(device, pool, &statistics));
    return statistics;
}

VkHeapBudgetVMA heap_budget(uint32_t heap)
{
    VkHeapBudgetsVMA budgets = {.sType = VK_STRUCTURE_TYPE_HEAP_BUDGETS_VMA};
    assert_vk(vma.GetHeapBudgets(device, &budgets));
    assert_int_equal(budgets.memoryHeapCount, rig.harness.memory.memoryHeapCount);
    return budgets.memoryHeaps[heap];
}

bool device_reads(VkDeviceMemory memory, VkDeviceSize size, uint8_t byte)
{
    VkBuffer buffer = rig_buffer_bind(&rig, memory, 0, size);
    bool holds = rig_device_holds(&rig, buffer, 0, size, byte);
    vkDestroyBuffer(device, buffer, NULL);
    return holds;
}
