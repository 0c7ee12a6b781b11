// Which lane a thread allocates in. All start in the first, so that a pool has one set of blocks unless
// threads really contend for it. A thread that keeps finding another one allocating there moves on.
#include "allocator/pool.h"

// This many collisions, none more than this many allocations after the one before, show lasting contention.
#define COLLISIONS_BEFORE_MOVING 64
#define COLLISION_WINDOW 2048

static _Thread_local struct {
    uint32_t lane_index;
    uint32_t collisions;
    uint64_t served_at_collision;
} this_thread;

static void move_to_another_lane(struct pool *pool)
{
    static atomic_uint next_index;
    // A thread that has an index from another pool keeps it, unless that is where it collides.
    if (pool->lanes[this_thread.lane_index])
        this_thread.lane_index = 1 + atomic_fetch_add(&next_index, 1) % (POOL_MAX_LANES - 1);
    _Atomic(struct lane *) *slot = &pool->lanes[this_thread.lane_index];
    if (*slot)
        return;

    // Without memory for a lane, the thread stays in the first.
    struct lane *made = lane_create(pool->allocator, pool, pool->quick_size_limit > 0, false);
    struct lane *none = NULL;
    if (made && atomic_compare_exchange_strong(slot, &none, made))
        pool->has_many_lanes = true;
    else if (made)
        lane_destroy(made);
}

struct lane *pool_lock_lane_slowly(struct pool *pool)
{
    for (;;) {
        struct lane *lane = atomic_load_explicit(&pool->lanes[this_thread.lane_index], memory_order_acquire);
        if (!lane)
            lane = RELAXED_LOAD(pool->lanes[0]);
        if (lock_try(&lane->lock))
            return lane;

        // Frees follow their allocations to any lane, so moving is no escape from a thread that frees.
        bool met_allocator = RELAXED_LOAD(lane->allocating);
        lock_acquire_contended(&lane->lock);
        if (!met_allocator || !pool->settings.general_purpose)
            return lane;
        bool recent = lane->served - this_thread.served_at_collision < COLLISION_WINDOW;
        this_thread.collisions = recent ? this_thread.collisions + 1 : 0;
        this_thread.served_at_collision = lane->served;
        if (this_thread.collisions < COLLISIONS_BEFORE_MOVING)
            return lane;

        this_thread.collisions = 0;
        lock_release(&lane->lock);
        move_to_another_lane(pool);
    }
}
