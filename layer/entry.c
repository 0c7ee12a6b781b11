#include "layer/entry.h"

#include "layer/base/embedding.h"
#include "layer/base/log.h"
#include "layer/base/platform.h"
#include "layer/create.h"
#include "layer/links.h"
#include "layer/lookup.h"
#include "layer/validation_order.h"
#include "vk_vma_layer.h"

#define INTERFACE_VERSION 2
#ifdef _WIN32
#define LIST_SEPARATOR ";"
#else
#define LIST_SEPARATOR ":"
#endif
#define OWN_NAME VK_VMA_MEMORY_ALLOCATOR_LAYER_NAME
#define REFUSED "vkCreateDevice: " VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME " is refused, because "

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
    VkResult result =
        instance_create(next->pfnNextGetInstanceProcAddr, is_switched_off() || embedding_find(info->pNext),
                        info, callbacks, handle);
    if (result == VK_SUCCESS)
        instance_from(*handle)->names_validation_first = validation_is_named_first(info);
    return result;
}

// The loader accepts the extension on the manifest's word.
static VkResult check_extension(const struct instance *instance, bool below_validation)
{
    if (instance->disabled) {
        log_message(LOG_ERROR, REFUSED "VMA_LAYER_DISABLE switches the layer off");
        return VK_ERROR_EXTENSION_NOT_PRESENT;
    }
    if (!below_validation)
        return VK_SUCCESS;
    // A program that chose this order itself may want only the commands that have no handles.
    if (instance->names_validation_first) {
        log_message(LOG_WARNING,
                    "vkCreateDevice: the validation layer is above this one, so the extension's commands "
                    "cannot take handles. The right order in ppEnabledLayerNames is " OWN_NAME
                    ", then " VALIDATION_LAYER_NAME);
        return VK_SUCCESS;
    }
    log_message(LOG_ERROR, REFUSED
                "the validation layer is above this one, and would crash on its handles. The right order is "
                "VK_INSTANCE_LAYERS=" OWN_NAME LIST_SEPARATOR VALIDATION_LAYER_NAME
                ". VMA_LAYER_ENABLE=1 also puts this layer first");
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
    bool has_extension = names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount,
                                       VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME);
    bool below_validation = has_extension && validation_is_above();
    VkResult result = has_extension ? check_extension(instance, below_validation) : VK_SUCCESS;
    if (result != VK_SUCCESS)
        return result;
    links_drop_other_device_copies(link->u.pLayerInfo);
    const VkLayerDeviceLink *below = link->u.pLayerInfo;
    link->u.pLayerInfo = below->pNext;
    const struct device_chain chain = {
        .create = (PFN_vkCreateDevice)below->pfnNextGetInstanceProcAddr(instance->handle, "vkCreateDevice"),
        .get_command = below->pfnNextGetDeviceProcAddr,
        .set_loader_data = loader_data->u.pfnSetDeviceLoaderData,
        .below_validation = below_validation,
    };
    return device_create(&chain, physical, info, callbacks, handle);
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
    platform_stay_loaded();
    pVersionStruct->loaderLayerInterfaceVersion = INTERFACE_VERSION;
    pVersionStruct->pfnGetInstanceProcAddr = get_instance_command;
    pVersionStruct->pfnGetDeviceProcAddr = lookup_device_command;
    // The layer adds no physical-device command, so the loader skips it for those that it does not know.
    pVersionStruct->pfnGetPhysicalDeviceProcAddr = NULL;
    return VK_SUCCESS;
}
