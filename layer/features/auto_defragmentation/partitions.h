// One pinned allocation keeps its whole block, so the movable kind has pools of its own. An allocation that
// is large enough starts in one, and leaves while that is still free of charge if it turns out to be
// otherwise. All of this is best effort: where there is no room, the kinds mix.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

// Takes the place of allocate_in_pool for a default pool.
place_function partitions_allocate;

// These two need the lock of auto_defragmentation.
void partitions_note_pinned_locked(struct auto_defragmentation *state, struct range *range);
void partitions_note_first_map_locked(struct auto_defragmentation *state, struct range *range);
