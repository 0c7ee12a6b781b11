// Flushes and invalidations, which never reach a neighbour: an allocation owns whole atoms.
#pragma once

#include "layer/core/core.h"

// For the layer's own use of a mapped block. The bytes count from the range's start, and are widened to whole
// atoms. In coherent memory these do nothing.
VkResult flush_range(const struct device *device, const struct range *range, uint64_t offset, uint64_t size);
VkResult invalidate_range(const struct device *device, const struct range *range, uint64_t offset,
                          uint64_t size);

// Writes that the program never flushed must not stay in the host's cache,
// which could later put them over the bytes of the place's next owner.
void flush_before_free(struct core *core, struct range *range);
