// The common alignments, from throw-away resources.
#pragma once

#include "layer/base/device.h"

#define PROBE_COUNT 5

// Leaves what the device cannot create as it is. It fails only if the host is out of memory.
VkResult probe_alignments(const struct device *device, VkMemoryRequirements found[PROBE_COUNT]);
