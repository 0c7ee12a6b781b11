// A pool serves allocations of one memory type from its blocks. The quick paths are here, inline.
#pragma once

#include "allocator/allocator.h"
#include "allocator/eviction/queue.h"
#include "allocator/lane.h"

#define POOL_MAX_LANES 8
#define POOL_MIN_QUANTUM (UINT64_C(1) << QUICK_MIN_LOG2)
#define POOL_MIN_CEILING UINT64_C(256)
// Far above any heap, and low enough that sums of sizes and alignments cannot overflow.
#define POOL_MAX_SIZE (UINT64_C(1) << 60)

struct growth_precedent;

// Alignments are powers of two.
struct pool_settings {
    uint32_t type;
    uint64_t block_size; // the largest, or with `fixed_block_size` the only one
    bool fixed_block_size;
    uint32_t min_blocks;
    uint32_t max_blocks; // 0: no limit
    bool linear;
    bool general_purpose; // trades exact packing for speed: size classes, quick lists and lanes

    uint64_t quantum; // every allocation starts and ends at a multiple; at least POOL_MIN_QUANTUM
    uint64_t page;    // allocations this large own whole pages; at least POOL_MIN_CEILING and `quantum`
    uint64_t ceiling; // S bytes start at a multiple of min(largest power of two <= S, this); at least `page`
    uint64_t margin;  // spare bytes after each allocation

    bool has_frames_in_use; // otherwise the evictor's figure holds
    uint32_t frames_in_use;

    struct growth_precedent *precedent; // optional
    void *owner;                        // the creator's
};

struct pool {
    _Atomic(struct lane *) lanes[POOL_MAX_LANES]; // the first always exists
    atomic_bool has_many_lanes;
    uint64_t quick_size_limit; // 0 unless it is general-purpose
    struct allocator *allocator;
    struct pool_settings settings;
    _Atomic uint64_t ceiling;

    struct lock growth_lock;
    atomic_uint block_count;            // shared blocks only,
    _Atomic uint64_t shared_held_bytes; // as here
    _Atomic uint64_t held_bytes;
    _Atomic uint64_t peak_held_bytes;
    _Atomic uint64_t blocks_acquired;
    _Atomic uint64_t sole_blocks_acquired;
    uint64_t peak_live_bytes; // the allocator's pools_lock guards these two
    struct pool *next;

    atomic_bool has_planner; // which owns the next three
    uint32_t planner_serial;
    uint32_t planning_round;
    _Atomic uint64_t destination_bytes; // live, but only a second place for what is moving: no part of a peak
    struct eviction_queue losables;
};

struct pool_request {
    uint64_t size;          // from 1 to pool_largest_size()
    uint64_t alignment;     // 0, or a power of two that may exceed the pool's own rule
    uint64_t largest_block; // that may be acquired for it; 0 for any
    bool upper;             // from the top of a linear pool's block
    bool never_grow;
    bool internal; // not the program's request, so not counted as served
};

// Also acquires the minimum number of blocks.
status pool_create(struct allocator *allocator, const struct pool_settings *settings, struct pool **pool);
void pool_destroy(struct pool *pool);

// Anything larger needs memory of its own.
uint64_t pool_largest_size(const struct pool *pool);

// Tries used blocks, empty ones, a new one, ever smaller ones, and then every corner of every lane.
status pool_allocate(struct pool *pool, const struct pool_request *request, struct range **range);

struct placement pool_placement(const struct pool *pool, const struct pool_request *request, bool thorough);

// Leaves `*range` NULL if the lane has no room.
status pool_take_locked(struct lane *lane, const struct pool_request *request, bool thorough,
                        struct range **range);

// A block of exactly `size` bytes for one allocation. It does not count against `max_blocks`.
status pool_allocate_sole(struct pool *pool, uint64_t size, const void *request, struct range **range);

// For every pool of the type. Allocations that are live stay where they are.
void pools_raise_ceiling(struct allocator *allocator, uint32_t type, uint64_t ceiling);

static inline struct pool *pool_of(const struct range *range)
{
    return atomic_load_explicit(&range->lane, memory_order_acquire)->pool;
}

static inline uint64_t pool_span(const struct pool *pool, uint64_t size)
{
    const struct pool_settings *settings = &pool->settings;
    uint64_t padded = size + settings->margin;
    // Ending where the next allocation can start saves a record for a useless gap.
    uint64_t unit =
        padded >= POOL_MIN_CEILING ? max_u64(settings->quantum, POOL_MIN_CEILING) : settings->quantum;
    unit = padded >= settings->page ? settings->page : unit;
    if (settings->general_purpose && padded <= QUICK_MAX_SPAN)
        unit = max_u64(unit, quick_class_step(padded));
    return align_up(padded, unit);
}

static inline uint64_t pool_alignment(const struct pool *pool, uint64_t span)
{
    return min_u64(power_of_two_floor(span), RELAXED_LOAD(pool->ceiling));
}

// These lock a lane that may be busy, and count the wait towards giving the thread a lane of its own.
struct lane *pool_lock_lane_slowly(struct pool *pool);
void pool_wait_for_lane(struct lane *lane);

// The calling thread's lane, locked for allocating.
static inline struct lane *pool_lock_lane(struct pool *pool)
{
    struct lane *lane = RELAXED_LOAD(pool->lanes[0]);
    if (RELAXED_LOAD(pool->has_many_lanes) || !lock_try(&lane->lock))
        lane = pool_lock_lane_slowly(pool);
    return lane;
}

// Ends an allocation that succeeded.
static inline void pool_unlock_lane(struct lane *lane)
{
    bool may_be_peak = RELAXED_LOAD(lane->live_bytes) > RELAXED_LOAD(lane->peak_watermark);
    lock_release(&lane->lock);
    if (may_be_peak)
        allocator_add_chore(lane->allocator, CHORE_RECORD_PEAKS);
}

// For a plain request of any size. NULL if it takes more than a cached range or one search of the free space.
static inline struct range *pool_allocate_quickly(struct pool *pool, uint64_t size)
{
    if (size - 1 >= pool->quick_size_limit)
        return NULL;
    uint64_t span = pool_span(pool, size);
    uint64_t alignment = pool_alignment(pool, span);
    struct lane *lane = pool_lock_lane(pool);
    struct range *range =
        span <= QUICK_MAX_SPAN ? lane_take_cached_locked(lane, size, span, alignment) : NULL;
    if (!range)
        range = lane_take_free_locked(lane, size, span, alignment);
    RELAXED_STORE(lane->served, RELAXED_LOAD(lane->served) + (range != NULL));
    pool_unlock_lane(lane);
    return range;
}

// Unlocks the lane.
void pool_free_slowly_locked(struct lane *lane, struct range *range, const void *request);

// `request` goes to the block source if this releases a sole block.
static inline void pool_free(struct allocator *allocator, struct range *range, const void *request)
{
    if (__builtin_expect(RELAXED_LOAD(allocator->chores) != 0, 0))
        allocator_do_chores(allocator);
    struct lane *lane = lane_lock_for_with(range, pool_wait_for_lane);
    if (lane_cache_locked(lane, range))
        lock_release(&lane->lock);
    else
        pool_free_slowly_locked(lane, range, request);
}
