#pragma once

#include <vulkan/vulkan_core.h>

struct device;

// Learns the common alignments from throw-away resources. It fails only if the host is out of memory.
VkResult probe_alignments(struct device *device);
