// How large the next block is, and getting it into a lane.
#pragma once

#include "allocator/pool_state.h"

// How an earlier pool grew. Test suites and programs that change video mode make one device after another
// and load each alike; a pool that starts exactly as the last did skips to the size that one reached.
// All zero is no precedent.
struct growth_precedent {
    _Atomic uint64_t opening; // a digest of the load that outgrew the first block
    _Atomic uint64_t held_bytes;
};

// An empty block that is far larger than a new one would be is better replaced than reused: the small
// allocations that move into the rest of it keep all of it held.
uint64_t growth_largest_reusable_locked(const struct lane *lane, uint64_t span);

status growth_preallocate(struct pool *pool);

// On success the lane is locked, has the block as its newest empty (or sole) one, and has records for a cut.
// Hold the pool's growth lock for a shared block.
status growth_add_block_and_lock(struct lane *lane, uint64_t span, uint64_t largest);
status growth_add_sole_block_and_lock(struct lane *lane, uint64_t size, const void *request);
