#include "layer/entry.h"

#include "layer/base/embedding.h"
#include "layer/base/log.h"
#include "layer/create.h"
#include "layer/links.h"
#include "layer/lookup.h"
#include "vk_vma_layer.h"

#define INTERFACE_VERSION 2

static bool is_switched_off(void)
{
    const char *value = platform_environment("VMA_LAYER_DISABLE");
    return value && strcmp(value, "0") != 0;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateInstance(const VkInstanceCreateInfo *info,
                                                    const VkAllocationCallbacks *callbacks,
                                                    VkInstance *handle)
{
    VkLayerInstanceCreateInfo *link = links_of_instance(info);
    if (!link)
        return VK_ERROR_INITIALIZATION_FAILED;
    links_drop_other_instance_copies(link->u.pLayerInfo);
    const VkLayerInstanceLink *next = link->u.pLayerInfo;
    link->u.pLayerInfo = next->pNext;
    return instance_create(next->pfnNextGetInstanceProcAddr, is_switched_off() || embedding_find(info->pNext),
                           info, callbacks, handle);
}

// The loader accepts the extension on the manifest's word.
static VkResult check_extension(const struct instance *instance)
{
    if (!instance->disabled)
        return VK_SUCCESS;
    log_message(LOG_ERROR, "vkCreateDevice: " VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME
                           " is refused, because VMA_LAYER_DISABLE switches the layer off");
    return VK_ERROR_EXTENSION_NOT_PRESENT;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateDevice(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                                                  const VkAllocationCallbacks *callbacks, VkDevice *handle)
{
    const struct instance *instance = instance_from(physical);
    VkLayerDeviceCreateInfo *link = links_of_device(info, VK_LAYER_LINK_INFO);
    const VkLayerDeviceCreateInfo *loader_data = links_of_device(info, VK_LOADER_DATA_CALLBACK);
    if (!instance || !link || !loader_data)
        return VK_ERROR_INITIALIZATION_FAILED;
    if (names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount,
                      VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME)) {
        VkResult result = check_extension(instance);
        if (result != VK_SUCCESS)
            return result;
    }
    links_drop_other_device_copies(link->u.pLayerInfo);
    const VkLayerDeviceLink *below = link->u.pLayerInfo;
    link->u.pLayerInfo = below->pNext;
    const struct next_device next = {
        .create = (PFN_vkCreateDevice)below->pfnNextGetInstanceProcAddr(instance->handle, "vkCreateDevice"),
        .get_command = below->pfnNextGetDeviceProcAddr,
        .set_loader_data = loader_data->u.pfnSetDeviceLoaderData,
    };
    return device_create(&next, physical, info, callbacks, handle);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_command(VkInstance handle, const char *name)
{
    static const struct entry_points own = {get_instance_command, lookup_device_command, layer_CreateInstance,
                                            layer_CreateDevice};
    PFN_vkVoidFunction entry_point = lookup_entry_point(&own, name);
    return entry_point ? entry_point : lookup_instance_command(handle, name);
}

EXPORTED VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *pVersionStruct)
{
    if (pVersionStruct->sType != LAYER_NEGOTIATE_INTERFACE_STRUCT ||
        pVersionStruct->loaderLayerInterfaceVersion < INTERFACE_VERSION)
        return VK_ERROR_INITIALIZATION_FAILED;
    pVersionStruct->loaderLayerInterfaceVersion = INTERFACE_VERSION;
    pVersionStruct->pfnGetInstanceProcAddr = get_instance_command;
    pVersionStruct->pfnGetDeviceProcAddr = lookup_device_command;
    // The layer adds no physical-device command, so the loader skips it for those that it does not know.
    pVersionStruct->pfnGetPhysicalDeviceProcAddr = NULL;
    return VK_SUCCESS;
}
