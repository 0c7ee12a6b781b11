// The common alignments, from throw-away resources.
#pragma once

#include "layer/base/device.h"
#include "layer/core/bind/needs.h"

#define PROBE_COUNT 7

// A power of two. 0 if the device has no sparse binding, or no way to ask without creating a buffer.
uint64_t probe_sparse_buffer_alignment(const struct device *device);

// Each leaves what the device cannot create as it is, and fails only if the host is out of memory.
VkResult probe_alignments(const struct device *device, struct needs found[PROBE_COUNT]);
VkResult probe_buffer(const struct device *device, VkMemoryRequirements *found);
VkResult probe_image(const struct device *device, VkFormat format, VkImageTiling tiling,
                     VkImageUsageFlags usage, VkMemoryRequirements *found);
