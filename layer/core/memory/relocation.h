// A new place for a live allocation, outside a defragmentation. Until one of the two places is given back,
// they count once in the peaks.
#pragma once

#include "layer/core/core.h"

// The place keeps the allocation's alignment, and has at least `alignment`. Its contents are not prepared.
VkResult relocation_reserve(struct core *core, const struct range *range, struct pool *pool,
                            uint64_t alignment, struct range **place);
// Whether or not the allocation has changed places with it. `pool` is the one that it was reserved in.
void relocation_release(struct core *core, struct pool *pool, struct range *place);
