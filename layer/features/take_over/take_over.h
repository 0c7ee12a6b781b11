// The setting take_over: the program is told that its resources prefer dedicated memory. Its own allocator
// then asks for each resource separately, and the core pools those requests, since the driver has no such
// preference.
#pragma once

#include "layer/core/core.h"

struct take_over {
    struct core *core;
    struct {
        PFN_vkGetBufferMemoryRequirements2 GetBufferMemoryRequirements2;
        PFN_vkGetImageMemoryRequirements2 GetImageMemoryRequirements2;
        PFN_vkGetDeviceBufferMemoryRequirements GetDeviceBufferMemoryRequirements;
        PFN_vkGetDeviceImageMemoryRequirements GetDeviceImageMemoryRequirements;
    } inner;
    uint32_t unpooled_types;
    atomic_bool is_paused;   // while the driver allows few more allocations
    atomic_bool has_stopped; // for good, since the program's requests cannot be pooled
    struct observer observer;
};

DECLARE_REGISTRY(take_over)

// Does nothing unless the setting is on. Call it after any other part has wrapped the queries.
void take_over_start(struct take_over *take_over, struct core *core, struct device_commands *commands);
