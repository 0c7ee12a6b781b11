// The limits and heaps that the program is told of.
#include "allocator/base/bits.h"
#include "allocator/block/range_table.h"
#include "layer/base/chain.h"
#include "layer/base/physical_device.h"

// An allocation can need a record for itself, one for the gap after it, and a share of the cached ones.
#define POOLED_ALLOCATION_COUNT (1U << (RANGE_INDEX_BITS - 2))

// A device's own extensions can stop pooling too, but the program reads its limits before it chooses those.
static void adjust_properties(const struct instance *instance, VkPhysicalDeviceProperties *properties)
{
    uint32_t *count = &properties->limits.maxMemoryAllocationCount;
    bool may_pool =
        !physical_device_is_too_new(instance, properties) && !instance_needs_the_drivers_zeros(instance);
    if (may_pool && *count < POOLED_ALLOCATION_COUNT)
        *count = POOLED_ALLOCATION_COUNT;
}

VKAPI_ATTR void VKAPI_CALL layer_GetPhysicalDeviceProperties(VkPhysicalDevice handle,
                                                             VkPhysicalDeviceProperties *properties)
{
    const struct instance *instance = instance_from(handle);
    instance->next.GetPhysicalDeviceProperties(handle, properties);
    adjust_properties(instance, properties);
}

VKAPI_ATTR void VKAPI_CALL layer_GetPhysicalDeviceProperties2(VkPhysicalDevice handle,
                                                              VkPhysicalDeviceProperties2 *properties)
{
    const struct instance *instance = instance_from(handle);
    instance->next.GetPhysicalDeviceProperties2(handle, properties);
    adjust_properties(instance, &properties->properties);
}

static void apply_limits(struct instance *instance, VkPhysicalDevice handle,
                         VkPhysicalDeviceMemoryProperties *memory,
                         VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget)
{
    for (uint32_t i = 0; i < memory->memoryHeapCount; i++) {
        uint64_t limit = config_heap_limit(&instance->config, i, &memory->memoryHeaps[i]);
        if (limit == UINT64_MAX)
            continue;
        memory->memoryHeaps[i].size = limit;
        if (budget) {
            // The driver's figure includes memory that does not count against the limit.
            budget->heapUsage[i] = physical_device_held_bytes(instance, handle, i);
            budget->heapBudget[i] = min_u64(budget->heapBudget[i], limit);
        }
    }
}

VKAPI_ATTR void VKAPI_CALL layer_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice handle,
                                                                   VkPhysicalDeviceMemoryProperties *memory)
{
    struct instance *instance = instance_from(handle);
    instance->next.GetPhysicalDeviceMemoryProperties(handle, memory);
    apply_limits(instance, handle, memory, NULL);
}

VKAPI_ATTR void VKAPI_CALL layer_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice handle,
                                                                    VkPhysicalDeviceMemoryProperties2 *memory)
{
    struct instance *instance = instance_from(handle);
    instance->next.GetPhysicalDeviceMemoryProperties2(handle, memory);
    apply_limits(instance, handle, &memory->memoryProperties,
                 chain_find(memory->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT));
}
