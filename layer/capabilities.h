// What a device was created with, as far as it bears on pooling.
#pragma once

#include "layer/physical_device.h"

struct capabilities {
    bool
        pools; // false if a pooled handle could reach the driver by a route that the layer does not translate
    bool extension;
    bool device_address;
    bool priorities;
    bool dedication;
    bool memory_budget;
    bool placed_maps;
    bool sparse_binding;
    bool one_physical_device;
};

// Says so in the log if the device cannot pool.
struct capabilities capabilities_read(const struct physical_device *physical, const VkDeviceCreateInfo *info);
