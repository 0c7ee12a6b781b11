#include "layer/lookup.h"

#include <string.h>

#include "layer/assembly.h"
#include "layer/features/auto_defragmentation/device_features.h"

// A device command that is looked up through the instance serves any device, so it finds the device's choice
// of wrappers at each call. This makes such a function for each.
#define RETURN_void
#define RETURN_VkResult return
#define RETURN_uint64_t return
#define DEVICE_HOOK(name, result, ...)                                                                       \
    static VKAPI_ATTR result VKAPI_CALL dispatch_##name PARAMETERS(__VA_ARGS__)                              \
    {                                                                                                        \
        RETURN_##result assembly_from(a)->commands.name ARGUMENTS(__VA_ARGS__);                              \
    }
#define WRAPPED_HOOK DEVICE_HOOK
#include "layer/base/commands.def"

enum scope {
    SCOPE_INSTANCE,
    SCOPE_DEVICE,
    SCOPE_OWN,
};

struct command {
    const char *name;
    PFN_vkVoidFunction function;
    enum scope scope;
    size_t offset; // in a device's table
};

#define COMMAND(name, function, ...) {"vk" #name, (PFN_vkVoidFunction)(function), __VA_ARGS__},
static const struct command commands[] = {
#define INSTANCE_HOOK(name) COMMAND(name, layer_##name, SCOPE_INSTANCE, 0)
#define DEVICE_HOOK(name, ...)                                                                               \
    COMMAND(name, dispatch_##name, SCOPE_DEVICE, offsetof(struct device_commands, name))
#define WRAPPED_HOOK DEVICE_HOOK
#define OWN_COMMAND(name) COMMAND(name, layer_##name, SCOPE_OWN, 0)
#include "layer/base/commands.def"
};

static const struct {
    const char *alias;
    const char *name;
} aliases[] = {
#define INSTANCE_ALIAS(alias, name, extension) {"vk" #alias, "vk" #name},
#define DEVICE_ALIAS INSTANCE_ALIAS
#include "layer/base/commands.def"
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

static PFN_vkVoidFunction entry_of(const struct device_commands *table, const struct command *command)
{
    PFN_vkVoidFunction entry;
    memcpy(&entry, (const char *)table + command->offset, sizeof entry);
    return entry;
}

VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL lookup_device_command(VkDevice handle, const char *name)
{
    if (strcmp(name, "vkGetDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)lookup_device_command;
    const struct assembly *assembly = handle ? assembly_from(handle) : NULL;
    if (!assembly || features_hide_command(&assembly->auto_defragmentation, name))
        return NULL;
    const struct command *command = find_command(name);
    if (command && command->scope == SCOPE_OWN && assembly->has_parts)
        return command->function;
    PFN_vkVoidFunction next = assembly->get_next_command(handle, name);
    if (!next || !command || command->scope != SCOPE_DEVICE)
        return next;
    PFN_vkVoidFunction chosen = entry_of(&assembly->commands, command);
    return chosen == entry_of(&assembly->device.next, command) ? next : chosen;
}

PFN_vkVoidFunction lookup_entry_point(const struct entry_points *entry_points, const char *name)
{
    if (strcmp(name, "vkGetInstanceProcAddr") == 0)
        return (PFN_vkVoidFunction)entry_points->get_instance_command;
    if (strcmp(name, "vkGetDeviceProcAddr") == 0)
        return (PFN_vkVoidFunction)entry_points->get_device_command;
    if (strcmp(name, "vkCreateInstance") == 0)
        return (PFN_vkVoidFunction)entry_points->create_instance;
    // The loader asks a layer for this one without an instance.
    return strcmp(name, "vkCreateDevice") == 0 ? (PFN_vkVoidFunction)entry_points->create_device : NULL;
}

PFN_vkVoidFunction lookup_instance_command(VkInstance handle, const char *name)
{
    const struct instance *instance = handle ? instance_from(handle) : NULL;
    if (!instance)
        return NULL;
    if (strcmp(name, "vkDestroyInstance") == 0)
        return (PFN_vkVoidFunction)layer_DestroyInstance;
    // It is ours even when the layer is disabled, and unlike the other device commands it accepts a null
    // device.
    if (strcmp(name, "vkDestroyDevice") == 0)
        return (PFN_vkVoidFunction)layer_DestroyDevice;

    // Some loaders look up device commands here too, such as those that name objects.
    const struct command *command = find_command(name);
    bool ours = command && !instance->disabled;
    if (ours && command->scope == SCOPE_OWN)
        return command->function;
    PFN_vkVoidFunction next = instance->get_next_command(handle, name);
    return ours && next ? command->function : next;
}
