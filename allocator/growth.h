// Getting a new block into a lane.
#pragma once

#include "allocator/pool_state.h"

status growth_preallocate(struct pool *pool);

// On success the lane is locked, has the block as its newest empty (or sole) one, and has records for a cut.
// Hold the pool's growth lock for a shared block.
status growth_add_block_and_lock(struct lane *lane, const struct placement *placement, uint64_t largest);
status growth_add_sole_block_and_lock(struct lane *lane, uint64_t size, const void *request);
