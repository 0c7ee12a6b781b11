// A pool's settings and state, for the parts that pool.h is built from.
#pragma once

#include "allocator/allocator.h"
#include "allocator/eviction/queue.h"
#include "allocator/lane.h"

#define POOL_MAX_LANES 8
#define POOL_MIN_QUANTUM (UINT64_C(1) << QUICK_MIN_LOG2)
#define POOL_MIN_CEILING UINT64_C(256)
#define POOL_DRIVER_PAGE (4 * KIB) // no driver's own allocation takes less
// Far above any heap, and low enough that sums of sizes and alignments cannot overflow.
#define POOL_MAX_SIZE (UINT64_C(1) << 60)

// How an earlier pool grew. Test suites and programs that change video mode make one device after another
// and load each alike; a pool that starts exactly as the last did skips to the size that one reached.
// All zero is no precedent.
struct growth_precedent {
    _Atomic uint64_t opening; // a digest of the load that outgrew the first block
    _Atomic uint64_t held_bytes;
};

// Alignments are powers of two.
struct pool_settings {
    uint32_t type;
    uint64_t block_size; // the largest, or with `fixed_block_size` the only one
    bool fixed_block_size;
    uint32_t min_blocks;
    uint32_t max_blocks; // 0: no limit
    bool linear;
    bool general_purpose; // trades exact packing for speed: size classes, quick lists and lanes
    bool fine_blocks;     // trades driver calls for blocks that follow the load more closely

    uint64_t quantum; // every allocation starts and ends at a multiple; at least POOL_MIN_QUANTUM
    uint64_t page;    // allocations that are aligned this far own whole pages; at least `quantum`
    uint64_t
        ceiling; // S bytes start at a multiple of min(largest power of two <= S, this); at least `quantum`
    uint64_t large_alignment; // and, if S is at least this, at a multiple of this; 0 for none
    uint64_t margin;          // spare bytes after each allocation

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
    struct eviction_queue eviction_queue;
};

static inline struct pool *pool_of(const struct range *range)
{
    return atomic_load_explicit(&range->lane, memory_order_acquire)->pool;
}

// The bytes that an allocation takes, unless it owns whole pages.
static inline uint64_t pool_span(const struct pool *pool, uint64_t size)
{
    const struct pool_settings *settings = &pool->settings;
    uint64_t padded = size + settings->margin;
    // Ending where the next allocation can start saves a record for a useless gap.
    uint64_t unit =
        padded >= POOL_MIN_CEILING ? max_u64(settings->quantum, POOL_MIN_CEILING) : settings->quantum;
    if (settings->general_purpose && padded <= QUICK_MAX_SPAN)
        unit = max_u64(unit, quick_class_step(padded));
    return align_up(padded, unit);
}

static inline uint64_t pool_alignment(const struct pool *pool, uint64_t span)
{
    uint64_t large = pool->settings.large_alignment;
    return max_u64(min_u64(power_of_two_floor(span), RELAXED_LOAD(pool->ceiling)),
                   large & -(uint64_t)(span >= large));
}

// A small gap before the next aligned allocation is of little use, and would keep both out of the quick
// lists.
static inline uint64_t pool_round_to_pages(const struct pool *pool, uint64_t span, uint64_t alignment)
{
    const struct pool_settings *settings = &pool->settings;
    uint64_t unit = settings->general_purpose ? min_u64(alignment, POOL_DRIVER_PAGE) : 1;
    return align_up(span, max_u64(unit, settings->page & -(uint64_t)(alignment >= settings->page)));
}

// What any place for a live range must be aligned to.
static inline uint64_t pool_alignment_of(const struct range *range)
{
    const struct pool *pool = pool_of(range);
    uint8_t own = RELAXED_LOAD(range->alignment_log2);
    return own ? UINT64_C(1) << own : pool_alignment(pool, pool_span(pool, range->size));
}
