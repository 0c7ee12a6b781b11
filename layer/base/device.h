// A logical device as the driver made it. All of this is constant once the device exists.
#pragma once

#include <vulkan/vk_layer.h>

#include "layer/base/capabilities.h"

struct device {
    VkDevice handle;
    struct capabilities capabilities;
    struct physical_device *physical;
    const struct config *config;
    struct host_memory host;
    VkAllocationCallbacks callbacks;           // behind `host`; zero for none
    PFN_vkSetDeviceLoaderData set_loader_data; // for the layer's own queues and command buffers
    struct device_commands next;
    struct device *sibling; // the one exception: the GPU's lock guards its list
};

// For the objects that the layer makes for itself.
static inline const VkAllocationCallbacks *device_callbacks(const struct device *device)
{
    return device->callbacks.pfnAllocation ? &device->callbacks : NULL;
}
