// The common alignments, from throw-away resources.
#pragma once

#include "layer/base/device.h"
#include "layer/core/bind/needs.h"

#define PROBE_COUNT 7

// Leaves what the device cannot create as it is. It fails only if the host is out of memory.
VkResult probe_alignments(const struct device *device, struct needs found[PROBE_COUNT]);
