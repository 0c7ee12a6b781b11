// vkCreateDevice and vkDestroyDevice.
#include "layer/assembly.h"
#include "layer/base/chain.h"
#include "layer/create.h"
#include "layer/features/auto_defragmentation/device_features.h"

static void load_next_commands(struct device *device, const struct device_chain *chain,
                               const VkDeviceCreateInfo *info)
{
#define LOAD(alias, name) device->next.name = (PFN_vk##name)chain->get_command(device->handle, "vk" #alias);
#define DEVICE_HOOK(name, ...) LOAD(name, name)
#define WRAPPED_HOOK DEVICE_HOOK
#define DEVICE_CALL(name) LOAD(name, name)
#define DEVICE_ALIAS(alias, name, extension)                                                                 \
    if (names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount, extension))                \
    LOAD(alias, name)
#include "layer/base/commands.def"

    const struct instance *instance = device->physical->instance;
#define LOAD_FROM_INSTANCE(name)                                                                             \
    device->next.name = (PFN_vk##name)instance->get_next_command(instance->handle, "vk" #name);
    // A label may be for a physical device, whose handle the loader must unwrap. Before 1.3.241, only the
    // commands that it gives for the instance do that.
    if (chain->above_loader) {
        LOAD_FROM_INSTANCE(SetDebugUtilsObjectNameEXT)
        LOAD_FROM_INSTANCE(SetDebugUtilsObjectTagEXT)
        LOAD_FROM_INSTANCE(DebugMarkerSetObjectNameEXT)
        LOAD_FROM_INSTANCE(DebugMarkerSetObjectTagEXT)
    }
    // These belong to an instance extension, and some loaders have them only by that route.
#define LOAD_IF_MISSING(name)                                                                                \
    if (!device->next.name)                                                                                  \
    LOAD_FROM_INSTANCE(name)
    LOAD_IF_MISSING(SetDebugUtilsObjectNameEXT)
    LOAD_IF_MISSING(SetDebugUtilsObjectTagEXT)
    LOAD_IF_MISSING(QueueBeginDebugUtilsLabelEXT)
    LOAD_IF_MISSING(QueueInsertDebugUtilsLabelEXT)
    LOAD_IF_MISSING(QueueEndDebugUtilsLabelEXT)
}

static VkResult create_next_device(struct assembly *assembly, const struct device_chain *chain,
                                   const VkDeviceCreateInfo *info, const VkAllocationCallbacks *callbacks,
                                   VkDevice *handle)
{
    struct device *device = &assembly->device;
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
    VkResult result = VK_SUCCESS;
    if (assembly_defragments_automatically(assembly))
        result = features_amend(&assembly->auto_defragmentation, &for_driver, &features);
    else if (clears_need_queue(device))
        assembly->queues.plan = queue_plan_make(device->physical, info, false);
    if (result == VK_SUCCESS)
        result = queue_plan_amend(&assembly->queues.plan, &device->host, &for_driver, &queue_infos);
    if (result == VK_SUCCESS)
        result = chain->create(device->physical->handle, &for_driver, callbacks, handle);
    scratch_release(&features.chain, &device->host);
    host_release(&device->host, features.extensions);
    host_release(&device->host, queue_infos);
    host_release(&device->host, extensions);
    if (result == VK_SUCCESS) {
        device->handle = *handle;
        load_next_commands(device, chain, info);
    }
    return result;
}

static void free_assembly(struct assembly *assembly)
{
    VkAllocationCallbacks callbacks = assembly->device.callbacks;
    struct host_memory host = host_memory_for_device(&callbacks);
    host_release(&host, assembly);
}

static void destroy_device(struct assembly *assembly, const VkAllocationCallbacks *callbacks)
{
    assembly_finish(assembly);
    assembly->device.next.DestroyDevice(assembly->device.handle, callbacks);
    free_assembly(assembly);
}

static struct assembly *allocate_assembly(struct physical_device *physical,
                                          const VkAllocationCallbacks *callbacks)
{
    if (!callbacks)
        callbacks = &physical->instance->callbacks;
    struct host_memory host = host_memory_for_device(callbacks);
    struct assembly *assembly = host_allocate(&host, sizeof *assembly);
    if (!assembly)
        return NULL;
    struct device *device = &assembly->device;
    device->callbacks = *callbacks;
    device->host = host_memory_for_device(&device->callbacks);
    device->physical = physical;
    device->config = physical->config;
    assembly_init(assembly);
    return assembly;
}

VkResult device_create(const struct device_chain *chain, VkPhysicalDevice physical_handle,
                       const VkDeviceCreateInfo *info, const VkAllocationCallbacks *callbacks,
                       VkDevice *handle)
{
    struct instance *instance = instance_from(physical_handle);
    struct physical_device *physical = physical_device_get(instance, physical_handle);
    struct assembly *assembly = physical ? allocate_assembly(physical, callbacks) : NULL;
    if (!assembly)
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    assembly->get_next_command = chain->get_command;
    assembly->device.set_loader_data = chain->set_loader_data;
    assembly->extension.below_validation = chain->below_validation;
    if (!instance->disabled)
        assembly->device.capabilities = capabilities_read(physical, info);
    // The loader's terminator finds its own record of the device in `*handle`.
    VkDevice made = *handle;
    VkResult result = create_next_device(assembly, chain, info, callbacks, &made);
    if (result != VK_SUCCESS) {
        free_assembly(assembly);
        return result;
    }

    result = assembly_start(assembly, info);
    if (result != VK_SUCCESS) {
        destroy_device(assembly, callbacks);
        return result;
    }
    *handle = made;
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyDevice(VkDevice handle, const VkAllocationCallbacks *callbacks)
{
    struct assembly *assembly = handle ? assembly_from(handle) : NULL;
    if (assembly)
        destroy_device(assembly, callbacks);
}
