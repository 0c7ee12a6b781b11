#include "layer/device.h"

#include "layer/auto_defragment/buffers.h"
#include "layer/auto_defragment/features.h"
#include "layer/auto_defragment/pins.h"
#include "layer/auto_defragment/step.h"
#include "layer/base/chain.h"
#include "layer/memory/backing.h"

struct registry device_registry;

static VkLayerDeviceCreateInfo *find_loader_info(const VkDeviceCreateInfo *info, VkLayerFunction function)
{
    VkLayerDeviceCreateInfo *found = chain_find(info->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    while (found && found->function != function)
        found = chain_find(found->pNext, VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO);
    return found;
}

static void load_next_commands(struct device *device, const VkDeviceCreateInfo *info)
{
#define LOAD(alias, name)                                                                                    \
    device->next.name = (PFN_vk##name)device->get_next_command(device->handle, "vk" #alias);
#define DEVICE_HOOK(name, when) LOAD(name, name)
#define DEVICE_CALL(name) LOAD(name, name)
#define DEVICE_ALIAS(alias, name, extension)                                                                 \
    if (names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount, extension))                \
    LOAD(alias, name)
#include "layer/commands.def"

    // These belong to an instance extension, and some loaders have them only by that route.
    const struct instance *instance = device->physical->instance;
#define LOAD_FROM_INSTANCE(name)                                                                             \
    if (!device->next.name)                                                                                  \
        device->next.name = (PFN_vk##name)instance->get_next_command(instance->handle, "vk" #name);
    LOAD_FROM_INSTANCE(SetDebugUtilsObjectNameEXT)
    LOAD_FROM_INSTANCE(SetDebugUtilsObjectTagEXT)
    LOAD_FROM_INSTANCE(QueueBeginDebugUtilsLabelEXT)
    LOAD_FROM_INSTANCE(QueueInsertDebugUtilsLabelEXT)
    LOAD_FROM_INSTANCE(QueueEndDebugUtilsLabelEXT)
}

static VkResult create_next_device(struct device *device, PFN_vkCreateDevice create,
                                   const VkDeviceCreateInfo *info, const VkAllocationCallbacks *callbacks,
                                   VkDevice *handle)
{
    const char **extensions =
        host_allocate_array(&device->host, info->enabledExtensionCount, sizeof *extensions);
    if (!extensions)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkDeviceCreateInfo for_driver = *info;
    for_driver.enabledExtensionCount = 0;
    for_driver.ppEnabledExtensionNames = extensions;
    for (uint32_t i = 0; i < info->enabledExtensionCount; i++)
        if (strcmp(info->ppEnabledExtensionNames[i], VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME) != 0)
            extensions[for_driver.enabledExtensionCount++] = info->ppEnabledExtensionNames[i];

    void *queue_infos = NULL;
    struct feature_storage features = {0};
    VkResult result = features_amend(device, &for_driver, &features);
    if (result == VK_SUCCESS)
        result = queue_plan_amend(&device->queues.plan, &device->host, &for_driver, &queue_infos);
    if (result == VK_SUCCESS)
        result = create(device->physical->handle, &for_driver, callbacks, handle);
    features_release(device, &features);
    host_release(&device->host, queue_infos);
    host_release(&device->host, extensions);
    if (result == VK_SUCCESS) {
        device->handle = *handle;
        load_next_commands(device, info);
    }
    return result;
}

static void join_siblings(struct device *device)
{
    lock_acquire(&device->physical->devices_lock);
    device->sibling = device->physical->devices;
    device->physical->devices = device;
    lock_release(&device->physical->devices_lock);
}

static void leave_siblings(struct device *device)
{
    lock_acquire(&device->physical->devices_lock);
    struct device **link = &device->physical->devices;
    while (*link && *link != device)
        link = &(*link)->sibling;
    if (*link)
        *link = device->sibling;
    lock_release(&device->physical->devices_lock);
}

// Only what the config opts into can fail: otherwise a device that the driver made is never lost to the
// layer.
static VkResult start_parts(struct device *device, const VkDeviceCreateInfo *info)
{
    VkResult result = queues_start(device, info);
    if (result != VK_SUCCESS)
        return result;
    device->hook_groups |= HOOK_ALWAYS | (device->capabilities.extension ? HOOK_WITH_EXTENSION : 0);
    backing_start_allocator(device);
    handles_start(device);
    alignments_start(device);
    result = buffers_start(device);
    if (result != VK_SUCCESS)
        return result;
    lost_start(device);
    join_siblings(device);
    pools_start(device);
    report_start(device);
    return VK_SUCCESS;
}

// Each part accepts being all zero.
static void finish_parts(struct device *device)
{
    passes_finish(device);
    report_finish(device);
    leave_siblings(device);
    step_finish(device);
    pools_finish(device);
    allocator_finish(&device->allocator);
    queues_finish(device);
    buffers_finish(device);
    pins_finish(device);
    custom_pools_finish(device);
    persistent_finish(device);
    lost_finish(device);
    private_data_finish(device);
    notes_finish(device);
    resources_finish(device);
    tracking_finish(device);
    handles_finish(device);
}

static void free_device(struct device *device)
{
    VkAllocationCallbacks callbacks = device->callbacks;
    struct host_memory host = host_memory_for_device(&callbacks);
    host_release(&host, device);
}

static void destroy_device(struct device *device, const VkAllocationCallbacks *callbacks)
{
    finish_parts(device);
    registry_remove(&device_registry, device);
    device->next.DestroyDevice(device->handle, callbacks);
    free_device(device);
}

static struct device *allocate_device(struct physical_device *physical,
                                      const VkAllocationCallbacks *callbacks)
{
    if (!callbacks)
        callbacks = &physical->instance->callbacks;
    struct host_memory host = host_memory_for_device(callbacks);
    struct device *device = host_allocate(&host, sizeof *device);
    if (!device)
        return NULL;
    device->callbacks = *callbacks;
    device->host = host_memory_for_device(&device->callbacks);
    device->physical = physical;
    device->config = &physical->instance->config;
    device->hook_groups = HOOK_EVEN_DISABLED;
    return device;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateDevice(VkPhysicalDevice physical_handle,
                                                  const VkDeviceCreateInfo *info,
                                                  const VkAllocationCallbacks *callbacks, VkDevice *handle)
{
    struct instance *instance = instance_from(physical_handle);
    VkLayerDeviceCreateInfo *link = find_loader_info(info, VK_LAYER_LINK_INFO);
    const VkLayerDeviceCreateInfo *loader_data = find_loader_info(info, VK_LOADER_DATA_CALLBACK);
    if (!instance || !link || !loader_data)
        return VK_ERROR_INITIALIZATION_FAILED;
    struct physical_device *physical = physical_device_get(instance, physical_handle);
    struct device *device = physical ? allocate_device(physical, callbacks) : NULL;
    if (!device)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    const VkLayerDeviceLink *next = link->u.pLayerInfo;
    link->u.pLayerInfo = next->pNext;
    device->get_next_command = next->pfnNextGetDeviceProcAddr;
    device->set_loader_data = loader_data->u.pfnSetDeviceLoaderData;
    PFN_vkCreateDevice create =
        (PFN_vkCreateDevice)next->pfnNextGetInstanceProcAddr(instance->handle, "vkCreateDevice");
    if (!instance->disabled)
        device->capabilities = capabilities_read(physical, info);
    // The loader's terminator finds its own record of the device in `*handle`.
    VkDevice made = *handle;
    VkResult result = create_next_device(device, create, info, callbacks, &made);
    if (result != VK_SUCCESS) {
        free_device(device);
        return result;
    }

    if (!registry_add(&device_registry, made, device))
        result = VK_ERROR_OUT_OF_HOST_MEMORY;
    else if (!instance->disabled)
        result = start_parts(device, info);
    if (result != VK_SUCCESS) {
        destroy_device(device, callbacks);
        return result;
    }
    *handle = made;
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyDevice(VkDevice handle, const VkAllocationCallbacks *callbacks)
{
    struct device *device = handle ? device_from(handle) : NULL;
    if (device)
        destroy_device(device, callbacks);
}
