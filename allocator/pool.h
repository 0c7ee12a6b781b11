// A pool serves allocations of one memory type from its blocks. The quick paths are here, inline.
#pragma once

#include "allocator/lane_choice.h"
#include "allocator/pool_state.h"

struct pool_request {
    uint64_t size;          // from 1 to pool_largest_size()
    uint64_t alignment;     // 0, or a power of two that may exceed the pool's own rule
    uint64_t largest_block; // that may be acquired for it; 0 for any
    bool ignores_ceiling; // nothing needs more than `alignment`, so the pool's ceiling is the least there is
    bool upper;           // from the top of a linear pool's block
    bool never_grow;
    bool internal; // not the program's request, so not counted as served
};

// Also acquires the minimum number of blocks.
status pool_create(struct allocator *allocator, const struct pool_settings *settings, struct pool **pool);
void pool_destroy(struct pool *pool);

// Destroys the pools that are left, with whatever is in them.
void allocator_finish(struct allocator *allocator);

// Does the work that was put off until the next free. Hold no lock. It may give blocks back.
void allocator_run_deferred(struct allocator *allocator);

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

// Where a request's `span` bytes may start.
static inline uint64_t pool_alignment_for(const struct pool *pool, uint64_t span, uint64_t wanted,
                                          bool ignores_ceiling)
{
    uint64_t least = pool_alignment(pool, span);
    if (ignores_ceiling)
        least = min_u64(least, max_u64(POOL_MIN_CEILING, pool->settings.quantum));
    return max_u64(least, wanted);
}

// Has moves keep an alignment that a live range happens to have. Only its owner may call this.
static inline void pool_keep_alignment(struct range *range, uint64_t alignment)
{
    if (alignment > POOL_MIN_QUANTUM && alignment > pool_alignment_of(range))
        RELAXED_STORE(range->alignment_log2, (uint8_t)log2_floor(alignment));
}

// Ends an allocation that succeeded.
static inline void pool_unlock_lane(struct lane *lane)
{
    bool may_be_peak = RELAXED_LOAD(lane->live_bytes) > RELAXED_LOAD(lane->peak_watermark);
    lock_release(&lane->lock);
    if (may_be_peak)
        allocator_defer(lane->allocator, DEFERRED_RECORD_PEAKS);
}

// For a request that has only a size, which may be any, and an alignment. NULL if it takes more than a cached
// range or one search of the free space.
ALWAYS_INLINE static inline struct range *pool_allocate_quickly(struct pool *pool, uint64_t size,
                                                                uint64_t wanted, bool ignores_ceiling)
{
    if (size - 1 >= pool->quick_size_limit)
        return NULL;
    uint64_t span = pool_span(pool, size);
    uint64_t alignment = pool_alignment_for(pool, span, wanted, ignores_ceiling);
    span = pool_round_to_pages(pool, span, alignment);
    struct lane *lane = pool_lock_lane(pool);
    struct range *range =
        span <= QUICK_MAX_SPAN ? lane_take_cached_locked(lane, size, span, alignment) : NULL;
    if (!range)
        range = lane_take_free_locked(lane, size, span, alignment);
    RELAXED_STORE(lane->served, RELAXED_LOAD(lane->served) + (range != NULL));
    if (range && (wanted || ignores_ceiling))
        RELAXED_STORE(range->alignment_log2, (uint8_t)log2_floor(alignment));
    pool_unlock_lane(lane);
    return range;
}

// Unlocks the lane.
void pool_free_slowly_locked(struct lane *lane, struct range *range, const void *request);

// `request` goes to the block source if this releases a sole block.
ALWAYS_INLINE static inline void pool_free(struct allocator *allocator, struct range *range,
                                           const void *request)
{
    if (UNLIKELY(RELAXED_LOAD(allocator->deferred) != 0))
        allocator_run_deferred(allocator);
    struct lane *lane = lane_lock_for_with(range, pool_wait_for_lane);
    if (lane_cache_locked(lane, range))
        lock_release(&lane->lock);
    else
        pool_free_slowly_locked(lane, range, request);
}
