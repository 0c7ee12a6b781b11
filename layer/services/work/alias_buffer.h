// An alias buffer is a short-lived transfer buffer, through which the device reaches memory whatever else is
// bound to it.
#pragma once

#include "allocator/block/range.h"
#include "layer/base/device.h"

// Vulkan promises that all alias buffers of a device agree in these.
struct alias_limits {
    uint64_t alignment;
    uint64_t size_step; // a driver may round a buffer's size up to a multiple of this
    uint32_t types;
};

VkResult alias_limits_find(const struct device *device, struct alias_limits *limits);
// Unbound.
VkResult alias_buffer_create(const struct device *device, uint64_t size, VkBuffer *alias,
                             VkMemoryRequirements *requirements);
// How many bytes from the range's start one can reach: its span, less at the end of an odd block, or 0.
uint64_t alias_buffer_reach(const struct alias_limits *limits, const struct range *range);
