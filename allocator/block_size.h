// How large a pool's blocks are, unless they have a fixed size.
#pragma once

#include "allocator/pool_state.h"

// For a lane that has no room for the placement. Hold the pool's growth lock, and not the lane's.
uint64_t block_size_next(struct lane *lane, const struct placement *placement);

// Ends the block where the last allocation would if all were like this one. A block for just one has nothing
// to spare, which could let a small allocation keep it when the large one is gone.
uint64_t block_size_cut_to_fit(uint64_t size, const struct placement *placement);

// An empty block that is far larger than a new one would be is better replaced than reused: the small
// allocations that move into the rest of it keep all of it held.
uint64_t block_size_largest_reusable_locked(const struct lane *lane, uint64_t span);
