// What a config's limits come to on one GPU.
#pragma once

#include "layer/base/config/config.h"

// UINT64_MAX is no limit, and no limit is above the driver's own size.
struct heap_limits {
    uint64_t most[VK_MAX_MEMORY_HEAPS];  // that one heap may hold
    uint64_t vram;                       // that the device-local heaps may hold together
    uint64_t sizes[VK_MAX_MEMORY_HEAPS]; // for the program to see: the device-local ones divide `vram`
};

struct heap_limits heap_limits_resolve(const struct config *config,
                                       const VkPhysicalDeviceMemoryProperties *memory);

// Warns of each limit that names a heap which this GPU does not have.
void heap_limits_warn_of_absent(const struct config *config, const char *gpu,
                                const VkPhysicalDeviceMemoryProperties *memory);

bool config_has_heap_limits(const struct config *config);
