#include "layer/base/physical_device.h"

#include "layer/base/chain.h"

static struct physical_device *find_locked(const struct instance *instance, VkPhysicalDevice handle)
{
    struct physical_device *physical = instance->physical_devices;
    while (physical && physical->handle != handle)
        physical = physical->next;
    return physical;
}

static struct gpu_identity identify(const struct physical_device *physical)
{
    const struct instance *instance = physical->instance;
    struct gpu_identity identity = {
        .vendor = physical->properties.vendorID,
        .model = physical->properties.deviceID,
        .heap_count = physical->memory.memoryHeapCount,
        .has_uuid = usable_api_version(instance, &physical->properties) >= VK_API_VERSION_1_1,
    };
    memcpy(identity.name, physical->properties.deviceName, sizeof identity.name - 1);
    VkPhysicalDeviceIDProperties ids = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_ID_PROPERTIES};
    VkPhysicalDeviceProperties2 all = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2,
                                       .pNext = &ids};
    if (identity.has_uuid)
        instance->next.GetPhysicalDeviceProperties2(physical->handle, &all);
    memcpy(identity.uuid, ids.deviceUUID, sizeof identity.uuid);
    return identity;
}

static bool instance_has_gpu_locked(const struct gpu *gpu, const void *instance)
{
    const struct physical_device *physical = ((const struct instance *)instance)->physical_devices;
    while (physical && physical->gpu != gpu)
        physical = physical->next;
    return physical;
}

static void apply_config(struct physical_device *physical, const struct config *config)
{
    physical->config = config;
    physical->limits = heap_limits_resolve(config, &physical->memory);
    bool enforces = !config->limit_mode_is_report;
    physical->vram = (struct budget){.limit = enforces ? physical->limits.vram : UINT64_MAX,
                                     .tally = &physical->gpu->device_local};
    for (uint32_t heap = 0; heap < physical->memory.memoryHeapCount; heap++)
        physical->budgets[heap] = (struct budget){
            .limit = enforces ? physical->limits.most[heap] : UINT64_MAX,
            .tally = &physical->gpu->heaps[heap],
            .group = heap_is_device_local(physical, heap) ? &physical->vram : NULL,
        };
}

static struct physical_device *add_locked(struct instance *instance, VkPhysicalDevice handle)
{
    struct physical_device *physical = host_allocate(&instance->host, sizeof *physical);
    if (!physical)
        return NULL;
    physical->handle = handle;
    physical->instance = instance;
    instance->next.GetPhysicalDeviceProperties(handle, &physical->properties);
    instance->next.GetPhysicalDeviceMemoryProperties(handle, &physical->memory);
    struct gpu_identity identity = identify(physical);
    physical->gpu = gpu_get(&identity, instance_has_gpu_locked, instance);
    if (!physical->gpu) {
        host_release(&instance->host, physical);
        return NULL;
    }
    apply_config(physical, &instance->config);
    physical->next = instance->physical_devices;
    instance->physical_devices = physical;
    return physical;
}

static struct physical_device *find_or_add(struct instance *instance, VkPhysicalDevice handle)
{
    lock_acquire(&instance->lock);
    struct physical_device *physical = find_locked(instance, handle);
    if (!physical)
        physical = add_locked(instance, handle);
    lock_release(&instance->lock);
    return physical;
}

static VkResult load_own_config(struct physical_device *physical, const VkInstanceCreateInfo *info,
                                uint32_t index)
{
    physical->own_config = host_allocate(&physical->instance->host, sizeof *physical->own_config);
    if (!physical->own_config)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    struct config_gpu gpu = {physical->properties.deviceName, index};
    VkResult result = config_load_for_gpu(info, &gpu, physical->own_config);
    if (result == VK_SUCCESS)
        apply_config(physical, physical->own_config);
    return result;
}

VkResult physical_devices_start(struct instance *instance, const VkInstanceCreateInfo *info)
{
    if (!config_has_heap_limits(&instance->config) && !instance->config.depends_on_gpu)
        return VK_SUCCESS;
    VkPhysicalDevice handles[CONFIG_MAX_GPUS];
    uint32_t count = CONFIG_MAX_GPUS;
    VkResult result = instance->next.EnumeratePhysicalDevices(instance->handle, &count, handles);
    // A machine without a usable GPU is for the program to find out about.
    if (result < VK_SUCCESS)
        return result == VK_ERROR_OUT_OF_HOST_MEMORY ? result : VK_SUCCESS;
    for (uint32_t i = 0; i < count; i++) {
        struct physical_device *physical = find_or_add(instance, handles[i]);
        if (!physical)
            return VK_ERROR_OUT_OF_HOST_MEMORY;
        result = instance->config.depends_on_gpu ? load_own_config(physical, info, i) : VK_SUCCESS;
        if (result != VK_SUCCESS)
            return result;
    }
    return VK_SUCCESS;
}

struct physical_device *physical_device_get(struct instance *instance, VkPhysicalDevice handle)
{
    struct physical_device *physical = find_or_add(instance, handle);
    if (physical && !atomic_exchange(&physical->had_device, true))
        heap_limits_warn_of_absent(physical->config, physical->properties.deviceName, &physical->memory);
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
        host_release(&instance->host, physical->own_config);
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
