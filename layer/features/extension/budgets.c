#include "layer/features/extension/budgets.h"

#include <string.h>

#include "allocator/usage.h"

// With no word from the driver, this much of a heap is left to other processes and to the driver itself.
#define RESERVE_DIVISOR 5

enum source {
    SOURCE_UNKNOWN,
    SOURCE_DRIVER,
    SOURCE_ESTIMATE,
};

// A physical device answers whether or not its device enabled the extension.
static enum source find_source(const struct extension *extension)
{
    const struct physical_device *physical = extension->device->physical;
    if (extension->device->capabilities.memory_budget)
        return SOURCE_DRIVER;
    if (usable_api_version(physical->instance, &physical->properties) < VK_API_VERSION_1_1)
        return SOURCE_ESTIMATE;
    bool offered = false;
    if (physical_device_find_extension(physical, &extension->device->host,
                                       VK_EXT_MEMORY_BUDGET_EXTENSION_NAME, &offered) != VK_SUCCESS)
        return SOURCE_UNKNOWN;
    return offered ? SOURCE_DRIVER : SOURCE_ESTIMATE;
}

// Fills in usage and budget.
static void measure(struct extension *extension, VkHeapBudgetVMA heaps[VK_MAX_MEMORY_HEAPS])
{
    const struct physical_device *physical = extension->device->physical;
    if (extension->budget_source == SOURCE_UNKNOWN)
        extension->budget_source = find_source(extension);
    VkPhysicalDeviceMemoryBudgetPropertiesEXT told = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 properties = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, .pNext = &told};
    if (extension->budget_source == SOURCE_DRIVER)
        physical->instance->next.GetPhysicalDeviceMemoryProperties2(physical->handle, &properties);

    for (uint32_t heap = 0; heap < physical->memory.memoryHeapCount; heap++) {
        bool is_limited = physical->limits.sizes[heap] != UINT64_MAX;
        uint64_t size = min_u64(physical->memory.memoryHeaps[heap].size, physical->limits.sizes[heap]);
        uint64_t estimate = is_limited ? size : size - size / RESERVE_DIVISOR;
        // Some drivers' figures lag behind their allocations, and theirs include what a limit does not count.
        uint64_t drivers = is_limited ? 0 : told.heapUsage[heap];
        heaps[heap].usage = max_u64(drivers, budget_held(&physical->budgets[heap]));
        heaps[heap].budget = told.heapBudget[heap] > 0 ? min_u64(told.heapBudget[heap], size) : estimate;
    }
}

uint64_t budgets_room(struct extension *extension, uint32_t type)
{
    VkHeapBudgetVMA heaps[VK_MAX_MEMORY_HEAPS] = {0};
    measure(extension, heaps);
    const VkHeapBudgetVMA *heap = &heaps[memory_type_heap(extension->device->physical, type)];
    return heap->budget - min_u64(heap->usage, heap->budget);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetHeapBudgetsVMA(VkDevice handle, VkHeapBudgetsVMA *budgets)
{
    struct extension *extension = extension_from(handle);
    VkResult result = check_structure("vkGetHeapBudgetsVMA", budgets, VK_STRUCTURE_TYPE_HEAP_BUDGETS_VMA);
    if (result != VK_SUCCESS)
        return result;
    *budgets = (VkHeapBudgetsVMA){
        .sType = budgets->sType,
        .pNext = budgets->pNext,
        .memoryHeapCount = extension->device->physical->memory.memoryHeapCount,
    };
    measure(extension, budgets->memoryHeaps);
    struct allocator_usage usage;
    usage_of_allocator_briefly(&extension->core->allocator, &usage);
    for (uint32_t heap = 0; heap < budgets->memoryHeapCount; heap++) {
        budgets->memoryHeaps[heap].allocationBytes = usage.heaps[heap].live_bytes;
        budgets->memoryHeaps[heap].blockBytes = usage.heaps[heap].held_bytes;
    }
    return VK_SUCCESS;
}
