// What a device was created with, as far as it bears on pooling.
#pragma once

#include "layer/base/physical_device.h"

struct capabilities {
    bool pools; // false if the program does something that pooling would break

    bool device_address;
    bool priorities;
    bool dedication;
    bool maintenance4; // its commands, with or without the feature
    bool memory_budget;
    bool placed_maps;
    bool sparse_binding;
    bool one_physical_device;
};

// Says so in the log if the device cannot pool.
struct capabilities capabilities_read(const struct physical_device *physical, const VkDeviceCreateInfo *info);
