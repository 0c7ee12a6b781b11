// Lets blocks empty by themselves after a load has shrunk. If every request took the best hole in any block,
// a few allocations would keep each block for ever. So a lane closes the blocks that it can do without, and
// opens one again only for a request that fits nowhere else.
//
// Always taking the oldest block that has room drains blocks too, but packs a tenth worse at the peak.
#pragma once

#include "allocator/lane.h"

void draining_review_locked(struct lane *lane);

// Call after a free that went past the quick lists.
static inline void draining_note_free_locked(struct lane *lane)
{
    if (UNLIKELY(lane->frees_until_review-- == 0))
        draining_review_locked(lane);
}

// Of the closed blocks that have a free range of `span` bytes, opens the one that has least to gain from
// staying closed. False if there is none.
bool draining_reopen_locked(struct lane *lane, uint64_t span);
