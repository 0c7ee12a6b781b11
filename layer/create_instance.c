// vkCreateInstance and vkDestroyInstance.
#include <stdio.h>

#include "layer/base/chain.h"
#include "layer/base/cleared_memory.h"
#include "layer/create.h"
#include "layer/features/auto_defragmentation/device_features.h"
#include "layer/features/statistics/launcher.h"

static void load_next_commands(struct instance *instance, const VkInstanceCreateInfo *info)
{
#define LOAD(alias, name)                                                                                    \
    instance->next.name = (PFN_vk##name)instance->get_next_command(instance->handle, "vk" #alias);
#define INSTANCE_HOOK(name) LOAD(name, name)
#define INSTANCE_CALL(name) LOAD(name, name)
#define INSTANCE_ALIAS(alias, name, extension)                                                               \
    if (names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount, extension))                \
    LOAD(alias, name)
#include "layer/base/commands.def"
}

static VkResult create_next_instance(const struct instance *instance, VkInstanceCreateInfo info,
                                     const VkAllocationCallbacks *callbacks, VkInstance *handle)
{
    const char **extensions = NULL;
    VkResult result = features_amend_instance(instance, &info, &extensions);
    if (result == VK_SUCCESS)
        result = ((PFN_vkCreateInstance)instance->get_next_command(NULL, "vkCreateInstance"))(
            &info, callbacks, handle);
    host_release(&instance->host, extensions);
    return result;
}

static void free_instance(struct instance *instance)
{
    physical_devices_finish(instance);
    VkAllocationCallbacks callbacks = instance->callbacks;
    struct host_memory host = host_memory_for_instance(&callbacks);
    host_release(&host, instance);
}

VkResult instance_create(PFN_vkGetInstanceProcAddr get_next_command, bool disabled,
                         const VkInstanceCreateInfo *info, const VkAllocationCallbacks *callbacks,
                         VkInstance *handle)
{
    struct host_memory host = host_memory_for_instance(callbacks);
    struct instance *instance = host_allocate(&host, sizeof *instance);
    if (!instance)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (callbacks)
        instance->callbacks = *callbacks;
    instance->host = host_memory_for_instance(&instance->callbacks);
    instance->get_next_command = get_next_command;
    instance->api_version = info->pApplicationInfo ? info->pApplicationInfo->apiVersion : VK_API_VERSION_1_0;
    instance->counts_on_zeros = program_counts_on_zeros(info->pApplicationInfo);
    const char *application = info->pApplicationInfo ? info->pApplicationInfo->pApplicationName : NULL;
    snprintf(instance->application, sizeof instance->application, "%s", application ? application : "");
    instance->disabled = disabled;

    VkResult result = instance->disabled ? VK_SUCCESS : config_load_for_instance(info, &instance->config);
    if (!instance->disabled)
        launcher_announce_instance(result == VK_ERROR_INITIALIZATION_FAILED);
    if (result != VK_SUCCESS)
        goto failed;

    result = create_next_instance(instance, *info, callbacks, handle);
    if (result != VK_SUCCESS)
        goto failed;
    instance->handle = *handle;
    load_next_commands(instance, info);
    result = physical_devices_start(instance, info);
    if (result == VK_SUCCESS && !registry_add(&instance_registry, *handle, instance))
        result = VK_ERROR_OUT_OF_HOST_MEMORY;
    if (result == VK_SUCCESS)
        return VK_SUCCESS;
    instance->next.DestroyInstance(*handle, callbacks);

failed:
    free_instance(instance);
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyInstance(VkInstance handle, const VkAllocationCallbacks *callbacks)
{
    struct instance *instance = handle ? instance_from(handle) : NULL;
    if (!instance)
        return;
    core_abandon_devices(instance);
    registry_remove(&instance_registry, instance);
    instance->next.DestroyInstance(handle, callbacks);
    free_instance(instance);
}
