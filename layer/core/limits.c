// The limits and heaps that the program is told of.
#include "allocator/usage.h"
#include "layer/base/chain.h"
#include "layer/core/core.h"

// An allocation can need a record for itself, one for the gap after it, and a share of the cached ones.
#define POOLED_ALLOCATION_COUNT (1U << (RANGE_INDEX_BITS - 2))

// What a device will be created with is unknown until then.
static bool has_device_that_cannot_pool(struct instance *instance, VkPhysicalDevice handle)
{
    struct physical_device *physical = physical_device_find(instance, handle);
    if (!physical)
        return false;
    bool found = false;
    lock_acquire(&physical->devices_lock);
    for (const struct device *device = physical->devices; device; device = device->sibling)
        found |= !device->capabilities.pools || device->capabilities.placed_maps;
    lock_release(&physical->devices_lock);
    return found;
}

static void adjust_properties(struct instance *instance, VkPhysicalDevice handle,
                              VkPhysicalDeviceProperties *properties)
{
    uint32_t *count = &properties->limits.maxMemoryAllocationCount;
    bool may_pool = !physical_device_is_too_new(instance, properties) &&
                    !instance_needs_the_drivers_zeros(instance) &&
                    !has_device_that_cannot_pool(instance, handle);
    if (may_pool && *count < POOLED_ALLOCATION_COUNT)
        *count = POOLED_ALLOCATION_COUNT;
}

VKAPI_ATTR void VKAPI_CALL layer_GetPhysicalDeviceProperties(VkPhysicalDevice handle,
                                                             VkPhysicalDeviceProperties *properties)
{
    struct instance *instance = instance_from(handle);
    instance->next.GetPhysicalDeviceProperties(handle, properties);
    adjust_properties(instance, handle, properties);
}

VKAPI_ATTR void VKAPI_CALL layer_GetPhysicalDeviceProperties2(VkPhysicalDevice handle,
                                                              VkPhysicalDeviceProperties2 *properties)
{
    struct instance *instance = instance_from(handle);
    instance->next.GetPhysicalDeviceProperties2(handle, properties);
    adjust_properties(instance, handle, &properties->properties);
}

// Of all the instance's devices on this GPU.
static void sum_usage(struct instance *instance, VkPhysicalDevice handle,
                      struct usage_level sums[VK_MAX_MEMORY_HEAPS])
{
    struct physical_device *physical = physical_device_find(instance, handle);
    if (!physical)
        return;
    lock_acquire(&physical->devices_lock);
    for (const struct device *device = physical->devices; device; device = device->sibling) {
        struct usage_level heaps[ALLOCATOR_MAX_HEAPS];
        usage_sample(&core_from(device->handle)->allocator, heaps);
        for (uint32_t i = 0; i < physical->memory.memoryHeapCount; i++) {
            sums[i].live_bytes += heaps[i].live_bytes;
            sums[i].held_bytes += heaps[i].held_bytes;
        }
    }
    lock_release(&physical->devices_lock);
}

// Engines evict until their usage falls, and scattered frees empty no block. So the free space in blocks does
// not count as used. Nor, under a limit, does the memory that the driver takes for itself.
static uint64_t usage_to_report(uint64_t drivers, const struct usage_level *ours, bool is_limited)
{
    uint64_t not_ours = is_limited ? 0 : drivers - min_u64(drivers, ours->held_bytes);
    return not_ours + ours->live_bytes;
}

static void apply_limits(struct instance *instance, VkPhysicalDevice handle,
                         VkPhysicalDeviceMemoryProperties *memory,
                         VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget)
{
    struct usage_level ours[VK_MAX_MEMORY_HEAPS] = {0};
    if (budget)
        sum_usage(instance, handle, ours);
    for (uint32_t i = 0; i < memory->memoryHeapCount; i++) {
        uint64_t limit = config_heap_limit(&instance->config, i, &memory->memoryHeaps[i]);
        memory->memoryHeaps[i].size = min_u64(memory->memoryHeaps[i].size, limit);
        // A driver without the extension leaves the structure alone.
        if (budget && (budget->heapBudget[i] > 0 || limit != UINT64_MAX)) {
            budget->heapUsage[i] = usage_to_report(budget->heapUsage[i], &ours[i], limit != UINT64_MAX);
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
