// Flushes and invalidations, which never reach a neighbour: an allocation owns whole atoms.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/block/range.h"

struct device;

// For the layer's own use of a mapped block. The bytes count from the range's start, and are widened to whole
// atoms. In coherent memory these do nothing.
VkResult flush_range(const struct device *device, const struct range *range, uint64_t offset, uint64_t size);
VkResult invalidate_range(const struct device *device, const struct range *range, uint64_t offset,
                          uint64_t size);
