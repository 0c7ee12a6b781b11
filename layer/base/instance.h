#pragma once

#include "allocator/base/lock.h"
#include "layer/base/commands.h"
#include "layer/base/config/config.h"
#include "layer/base/host_callbacks.h"
#include "layer/base/registry.h"

struct physical_device;

struct instance {
    VkInstance handle;
    PFN_vkGetInstanceProcAddr get_next_command;
    struct instance_commands next;
    bool disabled; // by VMA_LAYER_DISABLE, which the loader ignores for a layer that was asked for by name
    bool counts_on_zeros;
    bool names_validation_first;
    uint32_t api_version;
    char application[VK_MAX_DESCRIPTION_SIZE]; // its name, or empty
    VkAllocationCallbacks callbacks;           // zero for none
    struct host_memory host;
    struct config config; // a physical device may have its own

    struct lock lock;                         // guards the list
    struct physical_device *physical_devices; // those that ever had a device, or all
};

// Such a program gets the driver's own memory, unless the layer is told to clear what it pools.
static inline bool instance_needs_the_drivers_zeros(const struct instance *instance,
                                                    const struct config *config)
{
    return instance->counts_on_zeros && !config->zero_memory;
}

// instance_from takes an instance or a physical device.
DECLARE_REGISTRY(instance)
