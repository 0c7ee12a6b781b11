// The way in for a program that links the static library. The loader, with all its layers, lies below.
#include <stdlib.h>

#include "layer/base/embedding.h"
#include "layer/base/log.h"
#include "layer/create.h"
#include "layer/features/tracker/stacks.h"
#include "layer/lookup.h"
#include "vk_vma_layer.h"

// As the program last gave them.
static PFN_vkGetInstanceProcAddr get_loader_command;
static char *config;

static VKAPI_ATTR VkResult VKAPI_CALL create_instance(const VkInstanceCreateInfo *info,
                                                      const VkAllocationCallbacks *callbacks,
                                                      VkInstance *handle)
{
    const struct embedding embedding = {
        .head = {.sType = VK_STRUCTURE_TYPE_LOADER_INSTANCE_CREATE_INFO,
                 .pNext = info->pNext,
                 .function = (VkLayerFunction)EMBEDDING_FUNCTION},
        .config = config ? config : "",
    };
    VkInstanceCreateInfo marked = *info;
    marked.pNext = &embedding;
    // The program depends on the extension, so VMA_LAYER_DISABLE has no say here.
    return instance_create(get_loader_command, false, &marked, callbacks, handle);
}

// Queues and command buffers come from the loader, which has prepared them.
static VKAPI_ATTR VkResult VKAPI_CALL keep_loader_data(VkDevice device, void *object)
{
    (void)device, (void)object;
    return VK_SUCCESS;
}

static VKAPI_ATTR VkResult VKAPI_CALL create_device(VkPhysicalDevice physical, const VkDeviceCreateInfo *info,
                                                    const VkAllocationCallbacks *callbacks, VkDevice *handle)
{
    const struct instance *instance = instance_from(physical);
    if (!instance)
        return VK_ERROR_INITIALIZATION_FAILED;
    const struct device_chain chain = {
        .create = (PFN_vkCreateDevice)instance->get_next_command(instance->handle, "vkCreateDevice"),
        .get_command =
            (PFN_vkGetDeviceProcAddr)instance->get_next_command(instance->handle, "vkGetDeviceProcAddr"),
        .set_loader_data = keep_loader_data,
        .above_loader = true,
    };
    return device_create(&chain, physical, info, callbacks, handle);
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_command(VkInstance handle, const char *name)
{
    static const struct entry_points own = {get_instance_command, lookup_device_command, create_instance,
                                            create_device};
    // An instance that was made without us stays without us.
    if (handle && !instance_from(handle))
        return get_loader_command(handle, name);
    PFN_vkVoidFunction entry_point = lookup_entry_point(&own, name);
    if (handle && !entry_point)
        return lookup_instance_command(handle, name);
    // The loader decides which names exist without an instance, and which with one.
    PFN_vkVoidFunction loaders = get_loader_command(handle, name);
    return loaders && entry_point ? entry_point : loaders;
}

VKAPI_ATTR PFN_vkGetInstanceProcAddr VKAPI_CALL
vkEmbedAllocatorVMA(PFN_vkGetInstanceProcAddr pfnGetInstanceProcAddr, const char *pConfig)
{
    size_t size = pConfig ? strlen(pConfig) + 1 : 0;
    char *copy = size ? malloc(size) : NULL;
    if (!pfnGetInstanceProcAddr || (size && !copy)) {
        log_message(LOG_ERROR, "vkEmbedAllocatorVMA: %s",
                    pfnGetInstanceProcAddr ? "out of memory" : "pfnGetInstanceProcAddr is NULL");
        free(copy);
        return NULL;
    }
    free(config);
    config = size ? memcpy(copy, pConfig, size) : NULL;
    // After a first call, volk's vkGetInstanceProcAddr is ours.
    if (pfnGetInstanceProcAddr != get_instance_command)
        get_loader_command = pfnGetInstanceProcAddr;
#ifndef _WIN32
    extern const char embedded_code_start[], embedded_code_end[]; // from embedded.ld
    stacks_hide_code((uintptr_t)embedded_code_start, (uintptr_t)embedded_code_end);
#endif
    return get_instance_command;
}
