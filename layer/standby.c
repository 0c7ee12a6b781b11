// The way in for the manifest that VMA_LAYER_ENABLE switches on.
//
// `vma-layer run` loads the layer a second time, below any overlays, and that copy is the one that should
// work. It sets the variable all the same, since a wrapper script or a sandbox may hide the second manifest.
// So if the lower copy is there, this one stands by and passes every command on. Otherwise it is the layer as
// usual.
#include <stdlib.h>
#include <string.h>

#include "layer/base/platform.h"
#include "layer/base/registry.h"
#include "layer/entry.h"
#include "layer/features/statistics/protocol.h"
#include "layer/links.h"
#include "layer/lookup.h"

// An instance or a device for which this copy stands by.
struct standby {
    VkInstance instance;
    PFN_vkGetInstanceProcAddr get_next_instance_command;
    PFN_vkGetDeviceProcAddr get_next_device_command;
};

static struct registry standbys;

static bool remember(const void *handle, struct standby standby)
{
    struct standby *copy = malloc(sizeof *copy);
    if (copy)
        *copy = standby;
    if (copy && registry_add(&standbys, handle, copy))
        return true;
    free(copy);
    return false;
}

static struct standby forget(const void *handle)
{
    struct standby *found = registry_find(&standbys, handle), standby = *found;
    registry_remove(&standbys, found);
    free(found);
    return standby;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_instance(const VkInstanceCreateInfo *info,
                                                      const VkAllocationCallbacks *callbacks,
                                                      VkInstance *handle)
{
    VkLayerInstanceCreateInfo *link = links_of_instance(info);
    if (!link || !platform_environment(LAUNCHER_DIRECTORY_VARIABLE) ||
        !links_have_another_copy(link->u.pLayerInfo))
        return layer_CreateInstance(info, callbacks, handle);
    PFN_vkGetInstanceProcAddr next = link->u.pLayerInfo->pfnNextGetInstanceProcAddr;
    link->u.pLayerInfo = link->u.pLayerInfo->pNext;
    VkResult result = ((PFN_vkCreateInstance)next(NULL, "vkCreateInstance"))(info, callbacks, handle);
    if (result != VK_SUCCESS || remember(*handle, (struct standby){*handle, next, NULL}))
        return result;
    ((PFN_vkDestroyInstance)next(*handle, "vkDestroyInstance"))(*handle, callbacks);
    return VK_ERROR_OUT_OF_HOST_MEMORY;
}

static VKAPI_ATTR void VKAPI_CALL destroy_instance(VkInstance handle, const VkAllocationCallbacks *callbacks)
{
    if (handle)
        ((PFN_vkDestroyInstance)forget(handle).get_next_instance_command(handle, "vkDestroyInstance"))(
            handle, callbacks);
}

static VKAPI_ATTR VkResult VKAPI_CALL create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                                                    const VkAllocationCallbacks *callbacks, VkDevice *handle)
{
    const struct standby *standby = registry_find(&standbys, physical);
    VkLayerDeviceCreateInfo *link = links_of_device(info, VK_LAYER_LINK_INFO);
    if (!standby || !link)
        return layer_CreateDevice(physical, info, callbacks, handle);
    const VkLayerDeviceLink next = *link->u.pLayerInfo;
    link->u.pLayerInfo = next.pNext;
    VkResult result = ((PFN_vkCreateDevice)next.pfnNextGetInstanceProcAddr(
        standby->instance, "vkCreateDevice"))(physical, info, callbacks, handle);
    if (result != VK_SUCCESS ||
        remember(*handle, (struct standby){.get_next_device_command = next.pfnNextGetDeviceProcAddr}))
        return result;
    ((PFN_vkDestroyDevice)next.pfnNextGetDeviceProcAddr(*handle, "vkDestroyDevice"))(*handle, callbacks);
    return VK_ERROR_OUT_OF_HOST_MEMORY;
}

static VKAPI_ATTR void VKAPI_CALL destroy_device(VkDevice handle, const VkAllocationCallbacks *callbacks)
{
    if (handle)
        ((PFN_vkDestroyDevice)forget(handle).get_next_device_command(handle, "vkDestroyDevice"))(handle,
                                                                                                 callbacks);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_command(VkDevice handle, const char *name)
{
    const struct standby *standby = handle ? registry_find(&standbys, handle) : NULL;
    if (!standby)
        return lookup_device_command(handle, name);
    if (strcmp(name, "vkGetDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)get_device_command;
    return strcmp(name, "vkDestroyDevice") == 0 ? (PFN_vkVoidFunction)destroy_device
                                                : standby->get_next_device_command(handle, name);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_command(VkInstance handle, const char *name)
{
    static const struct entry_points own = {get_instance_command, get_device_command, create_instance,
                                            create_device};
    PFN_vkVoidFunction entry_point = lookup_entry_point(&own, name);
    if (entry_point)
        return entry_point;
    const struct standby *standby = handle ? registry_find(&standbys, handle) : NULL;
    if (!standby)
        return lookup_instance_command(handle, name);
    if (strcmp(name, "vkDestroyInstance") == 0)
        return (PFN_vkVoidFunction)destroy_instance;
    return strcmp(name, "vkDestroyDevice") == 0 ? (PFN_vkVoidFunction)destroy_device
                                                : standby->get_next_instance_command(handle, name);
}

EXPORTED TYPE_OF(vkNegotiateLoaderLayerInterfaceVersion) layer_negotiate_with_standby;

VKAPI_ATTR VkResult VKAPI_CALL layer_negotiate_with_standby(VkNegotiateLayerInterface *entries)
{
    VkResult result = vkNegotiateLoaderLayerInterfaceVersion(entries);
    if (result == VK_SUCCESS) {
        entries->pfnGetInstanceProcAddr = get_instance_command;
        entries->pfnGetDeviceProcAddr = get_device_command;
    }
    return result;
}
