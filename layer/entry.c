// The loader's way in, and the lookup of commands by name.
#include <string.h>

#include <vulkan/vk_layer.h>

#include "layer/auto_defragment/features.h"
#include "layer/device.h"
#include "layer/instance.h"

#define INTERFACE_VERSION 2

enum scope {
    SCOPE_INSTANCE,
    SCOPE_DEVICE,
    SCOPE_OWN,
};

struct command {
    const char *name;
    PFN_vkVoidFunction function;
    enum scope scope;
    unsigned groups;
};

#define COMMAND(name, scope, groups) {"vk" #name, (PFN_vkVoidFunction)layer_##name, scope, groups},

static const struct command commands[] = {
#define INSTANCE_HOOK(name) COMMAND(name, SCOPE_INSTANCE, HOOK_ALWAYS)
#define DEVICE_HOOK(name, when) COMMAND(name, SCOPE_DEVICE, when)
#define OWN_COMMAND(name) COMMAND(name, SCOPE_OWN, HOOK_ALWAYS)
#include "layer/commands.def"
};

static const struct {
    const char *alias;
    const char *name;
} aliases[] = {
#define INSTANCE_ALIAS(alias, name, extension) {"vk" #alias, "vk" #name},
#define DEVICE_ALIAS INSTANCE_ALIAS
#include "layer/commands.def"
};

static const struct command *find_command(const char *name)
{
    for (size_t i = 0; i < sizeof aliases / sizeof *aliases; i++)
        if (strcmp(aliases[i].alias, name) == 0)
            name = aliases[i].name;
    for (size_t i = 0; i < sizeof commands / sizeof *commands; i++)
        if (strcmp(commands[i].name, name) == 0)
            return &commands[i];
    return NULL;
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_device_command(VkDevice handle, const char *name)
{
    if (strcmp(name, "vkGetDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)get_device_command;
    const struct device *device = handle ? device_from(handle) : NULL;
    if (!device || features_hide_command(device, name))
        return NULL;
    const struct command *command = find_command(name);
    bool ours = command && command->scope != SCOPE_INSTANCE && (command->groups & device->hook_groups);
    if (ours && command->scope == SCOPE_OWN)
        return command->function;
    PFN_vkVoidFunction next = device->get_next_command(handle, name);
    return ours && next ? command->function : next;
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL get_instance_command(VkInstance handle, const char *name)
{
    if (strcmp(name, "vkGetInstanceProcAddr") == 0)
        return (PFN_vkVoidFunction)get_instance_command;
    if (strcmp(name, "vkGetDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)get_device_command;
    if (strcmp(name, "vkCreateInstance") == 0)
        return (PFN_vkVoidFunction)layer_CreateInstance;
    // The loader asks for this one without an instance.
    if (strcmp(name, "vkCreateDevice") == 0)
        return (PFN_vkVoidFunction)layer_CreateDevice;
    const struct instance *instance = handle ? instance_from(handle) : NULL;
    if (!instance)
        return NULL;
    if (strcmp(name, "vkDestroyInstance") == 0)
        return (PFN_vkVoidFunction)layer_DestroyInstance;

    // Some loaders look up device commands here too, such as those that name objects.
    const struct command *command = find_command(name);
    unsigned groups = HOOK_EVEN_DISABLED | (instance->disabled ? 0 : HOOK_ALWAYS);
    if (queues_may_be_needed(&instance->config))
        groups |= HOOK_WITH_QUEUES;
    bool ours = command && (command->groups & groups);
    if (ours && command->scope == SCOPE_OWN)
        return command->function;
    PFN_vkVoidFunction next = instance->get_next_command(handle, name);
    return ours && next ? command->function : next;
}

__attribute__((visibility("default"))) VKAPI_ATTR VkResult VKAPI_CALL
vkNegotiateLoaderLayerInterfaceVersion(VkNegotiateLayerInterface *pVersionStruct)
{
    if (pVersionStruct->sType != LAYER_NEGOTIATE_INTERFACE_STRUCT ||
        pVersionStruct->loaderLayerInterfaceVersion < INTERFACE_VERSION)
        return VK_ERROR_INITIALIZATION_FAILED;
    pVersionStruct->loaderLayerInterfaceVersion = INTERFACE_VERSION;
    pVersionStruct->pfnGetInstanceProcAddr = get_instance_command;
    pVersionStruct->pfnGetDeviceProcAddr = get_device_command;
    // The layer adds no physical-device command, so the loader skips it for those that it does not know.
    pVersionStruct->pfnGetPhysicalDeviceProcAddr = NULL;
    return VK_SUCCESS;
}
