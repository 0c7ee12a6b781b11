// One pinned allocation keeps its whole block, so the movable kind has pools of its own. An allocation starts
// in one if a sparse buffer of its size is waiting for memory. A small one leaves again, while that needs no
// copy, if it turns out to be otherwise. All of this is best effort: where there is no room, the kinds mix.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

// Takes the place of allocate_in_pool for a default pool.
place_function partitions_allocate;

// The default pool of `type` for an allocation that comes from another type.
VkResult partitions_find_home(struct auto_defragmentation *state, const struct range *range, uint32_t type,
                              float priority, struct pool **pool);

// These two need the lock of auto_defragmentation.
void partitions_note_pinned_locked(struct auto_defragmentation *state, struct range *range);
void partitions_note_first_map_locked(struct auto_defragmentation *state, struct range *range);
