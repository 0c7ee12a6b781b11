#include "layer/assembly.h"

#include "layer/base/chain.h"
#include "layer/features/defragmentation/tracking.h"

struct registry assembly_registry;

// Each part that has commands finds its own state from the handle.
#define PART(name)                                                                                           \
    {                                                                                                        \
        &name##_registry, offsetof(struct assembly, name)                                                    \
    }
static const struct {
    struct registry *registry;
    size_t offset;
} parts[] = {{&assembly_registry, 0},
             PART(core),
             PART(queues),
             PART(late_binds),
             PART(extension),
             PART(defragmentation),
             PART(auto_defragmentation),
             PART(take_over),
             PART(tracker),
             PART(report)};

void assembly_init(struct assembly *assembly)
{
    struct core *core = &assembly->core;
    core->device = &assembly->device;
    assembly->queues = (struct queues){.device = core->device, .core = core};
    assembly->late_binds.queues = &assembly->queues;
    assembly->relocations.core = core;
    assembly->defragmentation = (struct defragmentation){.device = core->device,
                                                         .core = core,
                                                         .queues = &assembly->queues,
                                                         .relocations = &assembly->relocations,
                                                         .extension = &assembly->extension};
    assembly->auto_defragmentation = (struct auto_defragmentation){.device = core->device,
                                                                   .core = core,
                                                                   .queues = &assembly->queues,
                                                                   .late_binds = &assembly->late_binds,
                                                                   .relocations = &assembly->relocations};
    assembly->tracker =
        (struct tracker){.core = core, .program_frame = &assembly->extension.lost.evictor.frame};
    assembly->report = (struct report){.device = core->device,
                                       .core = core,
                                       .relocations = &assembly->relocations,
                                       .evictor = &assembly->extension.lost.evictor,
                                       .tracker = &assembly->tracker};
}

bool assembly_defragments_automatically(const struct assembly *assembly)
{
    const struct device *device = &assembly->device;
    return device->config->auto_defragment && device->capabilities.pools &&
           device->capabilities.one_physical_device;
}

// From the innermost wrapper to the outermost. Only what the config opts into can fail: otherwise a device
// that the driver made is never lost to the layer.
static VkResult start_parts(struct assembly *assembly, const VkDeviceCreateInfo *info)
{
    struct device_commands *commands = &assembly->commands;
    bool has_extension = names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount,
                                       VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME);
#define DEVICE_HOOK(name, ...) commands->name = layer_##name;
#include "layer/base/commands.def"
    core_init(&assembly->core);
    assembly->core.can_defragment = has_extension || assembly_defragments_automatically(assembly);
    extension_init(&assembly->extension, &assembly->core, commands, has_extension);
    VkResult result = queues_start(&assembly->queues, info);
    if (result != VK_SUCCESS)
        return result;
    if (assembly->queues.worker)
        queues_wrap(&assembly->queues, commands);
    if (assembly_defragments_automatically(assembly))
        result = auto_defragmentation_start(&assembly->auto_defragmentation, commands);
    else
        compaction_start(&assembly->compaction, &assembly->relocations);
    if (result == VK_SUCCESS)
        result = overflow_start(&assembly->overflow, &assembly->core);
    if (result != VK_SUCCESS)
        return result;
    late_binds_start(&assembly->late_binds, info, commands);
    if (has_extension)
        tracking_wrap(&assembly->defragmentation, commands);
    take_over_start(&assembly->take_over, &assembly->core, commands);
    injection_start(&assembly->injection, &assembly->core);
    tracker_start(&assembly->tracker, commands);
    core_start(&assembly->core);
    report_start(&assembly->report, commands);
    return VK_SUCCESS;
}

VkResult assembly_start(struct assembly *assembly, const VkDeviceCreateInfo *info)
{
    assembly->commands = assembly->device.next;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        if (!registry_add(parts[i].registry, assembly->device.handle, (char *)assembly + parts[i].offset))
            return VK_ERROR_OUT_OF_HOST_MEMORY;
    assembly->has_parts = !assembly->device.physical->instance->disabled;
    if (assembly->has_parts)
        return start_parts(assembly, info);
    assembly->commands.DestroyDevice = layer_DestroyDevice;
    return VK_SUCCESS;
}

void assembly_finish(struct assembly *assembly)
{
    if (assembly->has_parts) {
        passes_finish(&assembly->defragmentation);
        report_finish(&assembly->report);
        tracker_finish(&assembly->tracker);
        auto_defragmentation_finish(&assembly->auto_defragmentation);
        core_finish(&assembly->core);
        overflow_finish(&assembly->overflow);
        late_binds_finish(&assembly->late_binds);
        queues_finish(&assembly->queues);
        extension_finish(&assembly->extension);
    }
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        registry_remove(parts[i].registry, (char *)assembly + parts[i].offset);
}
