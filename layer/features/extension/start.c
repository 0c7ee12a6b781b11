// Setting the extension up on a device.
#include "layer/features/extension/lost.h"
#include "layer/features/extension/options.h"
#include "layer/features/extension/persistent.h"
#include "layer/features/extension/virtual_blocks.h"

struct registry extension_registry;

static VKAPI_ATTR VkResult VKAPI_CALL allocate(VkDevice handle, const VkMemoryAllocateInfo *info,
                                               const VkAllocationCallbacks *callbacks, VkDeviceMemory *memory)
{
    return options_allocate(extension_from(handle), info, callbacks, NULL, memory);
}

static VKAPI_ATTR VkResult VKAPI_CALL present(VkQueue queue, const VkPresentInfoKHR *info)
{
    struct extension *extension = extension_from(queue);
    lost_count_present(extension);
    return extension->inner_present(queue, info);
}

void extension_init(struct extension *extension, struct core *core, struct device_commands *commands,
                    bool enabled)
{
    extension->device = core->device;
    extension->core = core;
    extension->commands = commands;
    core->overrides.structure = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA;
    core->overrides.allocate = allocate;
    persistent_init(extension);
    lost_init(extension);
    if (enabled) {
        extension->inner_present = commands->QueuePresentKHR;
        commands->QueuePresentKHR = present;
    }
}

void extension_finish(struct extension *extension)
{
    const struct host_memory *host = &extension->device->host;
    handle_map_finish(&extension->custom_pools.by_handle, host);
    side_table_finish(&extension->persistent.by_range, host, host_release);
    virtual_blocks_finish(extension);
    evictor_finish(&extension->lost.evictor, host);
}
