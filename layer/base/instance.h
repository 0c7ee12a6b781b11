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
    bool is_vkd3d;
    uint32_t api_version;
    char application[VK_MAX_DESCRIPTION_SIZE]; // its name, or empty
    VkAllocationCallbacks callbacks;           // zero for none
    struct host_memory host;
    struct config config;

    struct lock lock;                         // guards the list
    struct physical_device *physical_devices; // those that ever had a device
};

// Direct3D 12 promises zeros, and vkd3d-proton skips its own clear on drivers that it knows to give them.
static inline bool instance_needs_the_drivers_zeros(const struct instance *instance)
{
    return instance->is_vkd3d && !instance->config.zero_memory;
}

// instance_from takes an instance or a physical device.
DECLARE_REGISTRY(instance)
