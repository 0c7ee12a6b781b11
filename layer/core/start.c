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
    core->notes.observers = core->resources.observers = &core->observers;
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
    struct gpu *gpu = core->physical->gpu;
    lock_acquire(&gpu->devices_lock);
    core->device->sibling = gpu->devices;
    gpu->devices = core->device;
    lock_release(&gpu->devices_lock);
    pools_preallocate(&core->pools);
}

static void unlink_device(struct core *core)
{
    struct gpu *gpu = core->physical->gpu;
    lock_acquire(&gpu->devices_lock);
    struct device **link = &gpu->devices;
    while (*link && *link != core->device)
        link = &(*link)->sibling;
    if (*link)
        *link = core->device->sibling;
    lock_release(&gpu->devices_lock);
}

void core_finish(struct core *core)
{
    unlink_device(core);
    expiry_stop(&core->expiry);
    pools_finish(&core->pools);
    allocator_finish(&core->allocator);
    resources_finish(&core->resources);
    private_data_finish(&core->private_data);
    second_places_finish(&core->second_places);
    notes_finish(&core->notes);
    handles_finish(&core->handles);
}

static struct core *find_core(const struct physical_device *physical)
{
    lock_acquire(&physical->gpu->devices_lock);
    const struct device *device = physical->gpu->devices;
    while (device && device->physical != physical)
        device = device->sibling;
    lock_release(&physical->gpu->devices_lock);
    return device ? core_from(device->handle) : NULL;
}

void core_abandon_devices(const struct instance *instance)
{
    for (const struct physical_device *physical = instance->physical_devices; physical;
         physical = physical->next) {
        for (struct core *core; (core = find_core(physical));) {
            unlink_device(core);
            expiry_stop(&core->expiry);
        }
    }
}
