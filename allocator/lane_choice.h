// Which lane a thread allocates in. All start in the first, so that a pool has one set of blocks unless
// threads really contend for it. A thread that keeps waiting while another allocates there moves on.
#pragma once

#include "allocator/pool_state.h"

// These lock a lane that may be busy, and count the wait towards giving the thread a lane of its own.
struct lane *pool_lock_lane_slowly(struct pool *pool);
void pool_wait_for_lane(struct lane *lane);

// The calling thread's lane, locked for allocating.
ALWAYS_INLINE static inline struct lane *pool_lock_lane(struct pool *pool)
{
    struct lane *lane = RELAXED_LOAD(pool->lanes[0]);
    if (RELAXED_LOAD(pool->has_many_lanes) || !lock_try(&lane->lock))
        lane = pool_lock_lane_slowly(pool);
    return lane;
}
