// The life of a device's core.
#include "layer/core/memory/blocks.h"
#include "layer/core/memory/placing.h"

struct registry core_registry;

void core_init(struct core *core)
{
    const struct device *device = core->device;
    core->physical = device->physical;
    core->config = device->config;
    core->host = &device->host;
    core->overrides = (struct overrides){.place = allocate_in_pool, .free_memory = device->next.FreeMemory};
    blocks_init(core);
    core->expiry.allocator = &core->allocator;
    if (device_callbacks(device))
        expiry_stop(&core->expiry);
    handles_init(&core->handles, &device->host, &core->allocator.ranges);
    core->notes.host = core->private_data.host = core->resources.host = &device->host;
    core->second_places.allocator = &core->allocator;
    core->gates.device = device;
    core->mappings.gates = &core->gates;
    alignments_init(&core->alignments, device, &core->allocator);
    core->pools.device = device;
    core->pools.allocator = &core->allocator;
    core->pools.alignments = &core->alignments;
}

void core_start(struct core *core)
{
    struct physical_device *physical = core->physical;
    lock_acquire(&physical->devices_lock);
    core->device->sibling = physical->devices;
    physical->devices = core->device;
    lock_release(&physical->devices_lock);
    pools_preallocate(&core->pools);
}

void core_finish(struct core *core)
{
    struct physical_device *physical = core->physical;
    lock_acquire(&physical->devices_lock);
    struct device **link = &physical->devices;
    while (*link && *link != core->device)
        link = &(*link)->sibling;
    if (*link)
        *link = core->device->sibling;
    lock_release(&physical->devices_lock);

    expiry_stop(&core->expiry);
    pools_finish(&core->pools);
    allocator_finish(&core->allocator);
    resources_finish(&core->resources);
    private_data_finish(&core->private_data);
    second_places_finish(&core->second_places);
    notes_finish(&core->notes);
    handles_finish(&core->handles);
}

void core_abandon_devices(const struct instance *instance)
{
    for (const struct physical_device *physical = instance->physical_devices; physical;
         physical = physical->next)
        for (const struct device *device = physical->devices; device; device = device->sibling)
            expiry_stop(&core_from(device->handle)->expiry);
}
