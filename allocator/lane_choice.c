#include "allocator/lane_choice.h"

// Threads that allocate flat out collide this often within a millisecond or two. Those that only meet now and
// then are better off sharing their blocks.
#define COLLISIONS_BEFORE_MOVING 8
#define COLLISION_WINDOW_MILLISECONDS 8

static _Thread_local struct {
    uint32_t lane_index;
    uint32_t collisions;
    uint64_t window_start;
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

static struct lane *own_lane(struct pool *pool)
{
    struct lane *lane = atomic_load_explicit(&pool->lanes[this_thread.lane_index], memory_order_acquire);
    return lane ? lane : RELAXED_LOAD(pool->lanes[0]);
}

static bool keeps_colliding(const struct allocator *allocator)
{
    uint64_t now = allocator->source.milliseconds();
    if (now - this_thread.window_start > COLLISION_WINDOW_MILLISECONDS) {
        this_thread.window_start = now;
        this_thread.collisions = 0;
    }
    return ++this_thread.collisions % COLLISIONS_BEFORE_MOVING == 0;
}

// Returns with the lane locked, or false after moving the thread to another.
static bool wait_or_move(struct lane *lane)
{
    uint64_t served = RELAXED_LOAD(lane->served);
    lock_acquire_contended(&lane->lock);
    // Frees follow their allocations to any lane, so moving is no escape from a thread that only frees.
    struct pool *pool = lane->pool;
    if (RELAXED_LOAD(lane->served) == served || !pool->settings.general_purpose || lane != own_lane(pool) ||
        !keeps_colliding(pool->allocator))
        return true;
    lock_release(&lane->lock);
    move_to_another_lane(pool);
    return false;
}

struct lane *pool_lock_lane_slowly(struct pool *pool)
{
    for (;;) {
        struct lane *lane = own_lane(pool);
        if (lock_try(&lane->lock) || wait_or_move(lane))
            return lane;
    }
}

void pool_wait_for_lane(struct lane *lane)
{
    if (!wait_or_move(lane))
        lock_acquire(&lane->lock);
}
