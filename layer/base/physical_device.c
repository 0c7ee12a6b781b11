#include "layer/base/physical_device.h"

#include "layer/base/chain.h"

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
        config_warn_of_absent_heaps(&instance->config, physical->properties.deviceName, &physical->memory);
        physical->next = instance->physical_devices;
        instance->physical_devices = physical;
    }
    lock_release(&instance->lock);
    return physical;
}

struct physical_device *physical_device_find(struct instance *instance, VkPhysicalDevice handle)
{
    lock_acquire(&instance->lock);
    struct physical_device *physical = find_locked(instance, handle);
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

VkResult physical_device_list_extensions(const struct instance *instance, VkPhysicalDevice handle,
                                         const struct host_memory *host, VkExtensionProperties **all,
                                         uint32_t *count)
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

uint32_t extension_position(const VkExtensionProperties *all, uint32_t count, const char *name)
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
    VkResult result =
        physical_device_list_extensions(physical->instance, physical->handle, host, &all, &count);
    *found = result == VK_SUCCESS && extension_position(all, count, name) < count;
    host_release(host, all);
    return result;
}
