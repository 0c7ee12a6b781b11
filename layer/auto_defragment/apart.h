// One pinned allocation keeps its whole block, so the movable kind has pools of its own. An allocation that
// is large enough starts in one, and leaves while that is still free of charge if it turns out to be
// otherwise. All of this is best effort: where there is no room, the kinds mix.
#pragma once

#include "layer/memory/placing.h"

// Takes the place of allocate_in_pool for a default pool.
VkResult apart_allocate(struct device *device, const struct request *request, struct pool *pool,
                        enum own_block own, struct range **range);

// These two need the lock of auto_defragment.
void apart_note_pinned_locked(struct device *device, struct range *range);
void apart_note_first_map_locked(struct device *device, struct range *range);
