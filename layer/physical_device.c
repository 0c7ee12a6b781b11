#include "layer/physical_device.h"

#include "allocator/base/bits.h"
#include "allocator/block/range_table.h"
#include "layer/base/chain.h"

// An allocation can need a record for itself, one for the gap after it, and a share of the cached ones.
#define POOLED_ALLOCATION_COUNT (1U << (RANGE_INDEX_BITS - 2))

static struct physical_device *find_locked(const struct instance *instance, VkPhysicalDevice handle)
{
    struct physical_device *physical = instance->physical_devices;
    while (physical && physical->handle != handle)
        physical = physical->next;
    return physical;
}

struct physical_device *physical_device_get(struct instance *instance, VkPhysicalDevice handle)
{
    lock_acquire(&instance->lock);
    struct physical_device *physical = find_locked(instance, handle);
    if (!physical && (physical = host_allocate(&instance->host, sizeof *physical))) {
        physical->handle = handle;
        physical->instance = instance;
        instance->next.GetPhysicalDeviceProperties(handle, &physical->properties);
        instance->next.GetPhysicalDeviceMemoryProperties(handle, &physical->memory);
        for (uint32_t i = 0; i < physical->memory.memoryHeapCount; i++)
            physical->budgets[i].limit =
                config_heap_limit(&instance->config, i, &physical->memory.memoryHeaps[i]);
        physical->next = instance->physical_devices;
        instance->physical_devices = physical;
    }
    lock_release(&instance->lock);
    return physical;
}

void physical_devices_finish(struct instance *instance)
{
    for (struct physical_device *physical; (physical = instance->physical_devices);) {
        instance->physical_devices = physical->next;
        host_release(&instance->host, physical);
    }
}

bool physical_device_is_too_new(const struct instance *instance, const VkPhysicalDeviceProperties *properties)
{
    uint32_t usable = usable_api_version(instance, properties);
    return usable - VK_API_VERSION_PATCH(usable) > NEWEST_KNOWN_API_VERSION;
}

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

static uint64_t held_bytes(struct instance *instance, VkPhysicalDevice handle, uint32_t heap)
{
    lock_acquire(&instance->lock);
    const struct physical_device *physical = find_locked(instance, handle);
    lock_release(&instance->lock);
    return physical ? RELAXED_LOAD(physical->budgets[heap].held) : 0;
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
            budget->heapUsage[i] = held_bytes(instance, handle, i);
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

// The driver's, with room for one more. The caller releases `*all` in any case.
static VkResult list_extensions(const struct instance *instance, VkPhysicalDevice handle,
                                const struct host_memory *host, VkExtensionProperties **all, uint32_t *count)
{
    VkResult result = instance->next.EnumerateDeviceExtensionProperties(handle, NULL, count, NULL);
    if (result != VK_SUCCESS)
        return result;
    *all = host_allocate_array(host, *count + 1, sizeof **all);
    if (!*all)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    result = instance->next.EnumerateDeviceExtensionProperties(handle, NULL, count, *all);
    return result < VK_SUCCESS ? result : VK_SUCCESS;
}

// `count` if it is not there.
static uint32_t position_of(const VkExtensionProperties *all, uint32_t count, const char *name)
{
    uint32_t position = 0;
    while (position < count && strcmp(all[position].extensionName, name) != 0)
        position++;
    return position;
}

VkResult physical_device_find_extension(const struct physical_device *physical,
                                        const struct host_memory *host, const char *name, bool *found)
{
    VkExtensionProperties *all = NULL;
    uint32_t count = 0;
    VkResult result = list_extensions(physical->instance, physical->handle, host, &all, &count);
    *found = result == VK_SUCCESS && position_of(all, count, name) < count;
    host_release(host, all);
    return result;
}

static VkResult hand_out(const VkExtensionProperties *all, uint32_t total, uint32_t *count,
                         VkExtensionProperties *extensions)
{
    *count = extensions ? (uint32_t)min_u64(*count, total) : total;
    if (extensions)
        memcpy(extensions, all, *count * sizeof *all);
    return *count < total ? VK_INCOMPLETE : VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_EnumerateDeviceExtensionProperties(VkPhysicalDevice handle,
                                                                        const char *layer_name,
                                                                        uint32_t *count,
                                                                        VkExtensionProperties *extensions)
{
    static const VkExtensionProperties ours = {VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME,
                                               VK_VMA_MEMORY_ALLOCATOR_SPEC_VERSION};
    const struct instance *instance = instance_from(handle);
    if (layer_name && strcmp(layer_name, VK_VMA_MEMORY_ALLOCATOR_LAYER_NAME) == 0)
        return hand_out(&ours, 1, count, extensions);
    if (layer_name && *layer_name)
        return instance->next.EnumerateDeviceExtensionProperties(handle, layer_name, count, extensions);

    VkExtensionProperties *all = NULL;
    uint32_t total = 0;
    VkResult result = list_extensions(instance, handle, &instance->host, &all, &total);
    if (result == VK_SUCCESS) {
        // The loader has already listed it if it loaded the layer through the implicit manifest.
        uint32_t position = position_of(all, total, ours.extensionName);
        all[position] = ours;
        result = hand_out(all, total + (position == total), count, extensions);
    }
    host_release(&instance->host, all);
    return result;
}
