// The limits and heaps that the program is told of.
#include "allocator/usage.h"
#include "layer/base/chain.h"
#include "layer/core/core.h"

// An allocation can need a record for itself, one for the gap after it, and a share of the cached ones.
#define POOLED_ALLOCATION_COUNT (1U << (RANGE_INDEX_BITS - 2))

// The least that the specification allows for maxMemoryAllocationSize and maxBufferSize.
#define LEAST_MAXIMUM_SIZE (UINT64_C(1) << 30)

// What a device will be created with is unknown until then.
static bool has_device_that_cannot_pool(const struct physical_device *physical)
{
    bool found = false;
    lock_acquire(&physical->gpu->devices_lock);
    for (const struct device *device = physical->gpu->devices; device; device = device->sibling)
        found |=
            device->physical == physical && (!device->capabilities.pools || device->capabilities.placed_maps);
    lock_release(&physical->gpu->devices_lock);
    return found;
}

static void adjust_properties(struct instance *instance, VkPhysicalDevice handle,
                              VkPhysicalDeviceProperties *properties)
{
    const struct physical_device *physical = physical_device_find(instance, handle);
    const struct config *config = physical ? physical->config : &instance->config;
    properties->limits.minMemoryMapAlignment = map_alignment(config, properties);
    uint32_t *count = &properties->limits.maxMemoryAllocationCount;
    bool may_pool = !physical_device_is_too_new(instance, properties) &&
                    !instance_needs_the_drivers_zeros(instance, config) &&
                    !(physical && has_device_that_cannot_pool(physical));
    if (may_pool && *count < POOLED_ALLOCATION_COUNT)
        *count = POOLED_ALLOCATION_COUNT;
}

// Programs size their video memory by these maximums, so a larger host heap does not count.
static uint64_t maximum_size(const struct physical_device *physical)
{
    uint64_t drivers = 0, shown = 0;
    for (uint32_t heap = 0; heap < physical->memory.memoryHeapCount; heap++) {
        uint64_t size = heap_is_device_local(physical, heap) ? physical->memory.memoryHeaps[heap].size : 0;
        drivers = max_u64(drivers, size);
        shown = max_u64(shown, min_u64(size, physical->limits.sizes[heap]));
    }
    return shown < drivers ? max_u64(shown, LEAST_MAXIMUM_SIZE) : UINT64_MAX;
}

// NULL for a structure that has none.
static VkDeviceSize *find_maximum_size(void *structure)
{
    switch (((const VkBaseOutStructure *)structure)->sType) {
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_3_PROPERTIES:
        return &((VkPhysicalDeviceMaintenance3Properties *)structure)->maxMemoryAllocationSize;
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_1_PROPERTIES:
        return &((VkPhysicalDeviceVulkan11Properties *)structure)->maxMemoryAllocationSize;
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MAINTENANCE_4_PROPERTIES:
        return &((VkPhysicalDeviceMaintenance4Properties *)structure)->maxBufferSize;
    case VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_PROPERTIES:
        return &((VkPhysicalDeviceVulkan13Properties *)structure)->maxBufferSize;
    default:
        return NULL;
    }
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
    const struct physical_device *physical = physical_device_find(instance, handle);
    for (VkBaseOutStructure *link = properties->pNext; physical && link; link = link->pNext) {
        VkDeviceSize *size = find_maximum_size(link);
        if (size)
            *size = min_u64(*size, maximum_size(physical));
    }
}

// Of all the process's devices on this GPU.
static void sum_usage(const struct physical_device *physical, struct usage_level sums[VK_MAX_MEMORY_HEAPS])
{
    lock_acquire(&physical->gpu->devices_lock);
    for (const struct device *device = physical->gpu->devices; device; device = device->sibling) {
        struct usage_level heaps[ALLOCATOR_MAX_HEAPS];
        usage_sample(&core_from(device->handle)->allocator, heaps);
        for (uint32_t i = 0; i < physical->memory.memoryHeapCount; i++) {
            sums[i].live_bytes += heaps[i].live_bytes;
            sums[i].held_bytes += heaps[i].held_bytes;
        }
    }
    lock_release(&physical->gpu->devices_lock);
}

// Engines evict until their usage falls, and scattered frees empty no block. So the free space in blocks does
// not count as used. Nor, under a limit, does the memory that the driver takes for itself.
static uint64_t usage_to_report(uint64_t drivers, const struct usage_level *ours, bool is_limited)
{
    uint64_t not_ours = is_limited ? 0 : drivers - min_u64(drivers, ours->held_bytes);
    return not_ours + ours->live_bytes;
}

// A device-local heap may hold more than its share of `vram`, which leaves less for the others. The
// specification allows no budget of 0.
static uint64_t vram_left_for(const struct physical_device *physical, const struct usage_level *ours,
                              uint32_t heap)
{
    if (physical->limits.vram == UINT64_MAX || !heap_is_device_local(physical, heap))
        return UINT64_MAX;
    uint64_t left = physical->limits.vram;
    for (uint32_t other = 0; other < physical->memory.memoryHeapCount; other++)
        if (other != heap && heap_is_device_local(physical, other))
            left -= min_u64(left, ours[other].live_bytes);
    return max_u64(left, 1);
}

static void adjust_budget(const struct physical_device *physical,
                          VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget)
{
    struct usage_level ours[VK_MAX_MEMORY_HEAPS] = {0};
    sum_usage(physical, ours);
    for (uint32_t i = 0; i < physical->memory.memoryHeapCount; i++) {
        uint64_t limit = min_u64(physical->limits.sizes[i], vram_left_for(physical, ours, i));
        // A driver without the extension leaves the structure alone.
        if (budget->heapBudget[i] > 0 || limit != UINT64_MAX) {
            budget->heapUsage[i] = usage_to_report(budget->heapUsage[i], &ours[i], limit != UINT64_MAX);
            budget->heapBudget[i] = min_u64(budget->heapBudget[i], limit);
        }
    }
}

static void apply_limits(struct instance *instance, VkPhysicalDevice handle,
                         VkPhysicalDeviceMemoryProperties *memory,
                         VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget)
{
    const struct physical_device *physical = physical_device_find(instance, handle);
    // A GPU that was plugged in after the instance was created has no record yet.
    struct heap_limits limits = physical ? physical->limits : heap_limits_resolve(&instance->config, memory);
    for (uint32_t i = 0; i < memory->memoryHeapCount; i++) {
        memory->memoryHeaps[i].size = min_u64(memory->memoryHeaps[i].size, limits.sizes[i]);
        if (budget)
            budget->heapBudget[i] = min_u64(budget->heapBudget[i], limits.sizes[i]);
    }
    if (physical && budget)
        adjust_budget(physical, budget);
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
