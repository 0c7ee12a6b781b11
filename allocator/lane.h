// A lane is a set of blocks and their free space, under one lock. A pool has one lane, and gains more only
// when threads keep colliding in it. Nothing here calls the block source.
#pragma once

#include "allocator/block/block.h"
#include "allocator/block/free_index.h"
#include "allocator/block/linear.h"
#include "allocator/block/quick_lists.h"
#include "allocator/block/range_table.h"

struct allocator;
struct pool;

#define LANE_TRADES_REMEMBERED 16

// What the lane remembers of its past, for pool policy.
struct lane_history {
    uint64_t served_at_growth;
    uint64_t live_count_at_growth;
    uint64_t extra_empty_bytes; // kept beyond the usual, because they were wanted again last time
    uint64_t released_bytes;
    uint64_t released_at;
    uint64_t traded_for[LANE_TRADES_REMEMBERED]; // spans for which blocks that were too large were given back
    uint32_t trade_count;
    bool churned_at_growth; // frees were keeping pace with allocations
    bool repeats_itself;    // one of those spans came again
};

struct lane {
    struct lock lock;
    bool linear;
    bool may_have_closed_blocks; // among the used ones
    _Atomic uint64_t live_bytes;
    _Atomic uint64_t peak_watermark; // while live_bytes stays within it, no peak can have been passed
    _Atomic uint64_t live_count;
    uint64_t cached_count;
    uint32_t frees_until_review; // see draining.h
    _Atomic uint64_t served;     // allocations ever made in shared blocks
    struct allocator *allocator;
    struct pool *pool;

    struct range *spare_records;
    struct block *used_blocks; // newest first; each has a live range
    struct block *empty_blocks;
    struct block *sole_blocks;
    uint64_t empty_bytes;
    struct lane_history history;
    struct quick_lists quick_lists;
    struct free_index free_index;
};

// Sums over a lane's used blocks.
struct lane_totals {
    uint64_t block_count;
    uint64_t held_bytes;
    uint64_t open_bytes;
    uint64_t taken_bytes;
    uint64_t live_count;
};

struct placement {
    uint64_t size;
    uint64_t span;
    uint64_t alignment;
    enum linear_end end;
    bool thorough;
};

struct lane *lane_create(struct allocator *allocator, struct pool *pool, bool quick, bool linear);

// Returns the lane's blocks, linked by `next`, for the caller to release.
struct block *lane_destroy(struct lane *lane);

struct lane_totals lane_totals_locked(const struct lane *lane);

// Locks the lane that a live range is in, even if it is being moved to another. `wait` locks a busy one.
ALWAYS_INLINE static inline struct lane *lane_lock_for_with(const struct range *range,
                                                            void (*wait)(struct lane *lane))
{
    for (;;) {
        struct lane *lane = atomic_load_explicit(&range->lane, memory_order_acquire);
        if (UNLIKELY(!lock_try(&lane->lock)))
            wait(lane);
        if (LIKELY(lane == RELAXED_LOAD(range->lane)))
            return lane;
        lock_release(&lane->lock);
    }
}

static inline void lane_wait(struct lane *lane)
{
    lock_acquire_contended(&lane->lock);
}

static inline struct lane *lane_lock_for(const struct range *range)
{
    return lane_lock_for_with(range, lane_wait);
}

static inline void lane_count_in_locked(struct lane *lane, struct range *range, uint64_t size)
{
    RELAXED_STORE(range->lane, lane);
    range->size = size;
    RELAXED_STORE(range->alignment_log2, 0);
    RELAXED_STORE(range->state, RANGE_LIVE);
    RELAXED_STORE(range->marks, 0);
    range->block->live_count++;
    RELAXED_STORE(lane->live_count, RELAXED_LOAD(lane->live_count) + 1);
    RELAXED_STORE(lane->live_bytes, RELAXED_LOAD(lane->live_bytes) + size);
}

static inline void lane_count_out_locked(struct lane *lane, const struct range *range)
{
    range->block->live_count--;
    RELAXED_STORE(lane->live_count, RELAXED_LOAD(lane->live_count) - 1);
    RELAXED_STORE(lane->live_bytes, RELAXED_LOAD(lane->live_bytes) - range->size);
}

// `span` is a quick class's. A range that was placed under a lower ceiling than today's may not do.
ALWAYS_INLINE static inline struct range *lane_take_cached_locked(struct lane *lane, uint64_t size,
                                                                  uint64_t span, uint64_t alignment)
{
    struct quick_list *list = &lane->quick_lists.classes[quick_class(span)];
    if (!list->head || (list->head->offset & (alignment - 1)))
        return NULL;
    struct range *range = quick_list_pop(list);
    lane->cached_count--;
    lane_count_in_locked(lane, range, size);
    return range;
}

// Only a range that has nothing to merge with is cached. Keeping others whole would leave small allocations
// standing between holes for ever, and cost a tenth more memory. Nor is a block's last allocation cached, so
// quick lists keep no block from being given back. Caching only while the pool has room to spare is no cure:
// it is 1.7 times as slow, and holds no less.
ALWAYS_INLINE static inline bool lane_cache_locked(struct lane *lane, struct range *range)
{
    const struct block *block = range->block;
    if (range->span > QUICK_MAX_SPAN || !block->open || block->live_count == 1 ||
        RELAXED_LOAD(range->state) != RANGE_LIVE)
        return false;
    struct quick_list *list = &lane->quick_lists.classes[quick_class(range->span)];
    if (!list->room | range_is_free(range->before) | range_is_free(range->after))
        return false;
    lane_count_out_locked(lane, range);
    RELAXED_STORE(range->state, RANGE_CACHED);
    quick_list_push(list, range);
    lane->cached_count++;
    return true;
}

// Searches the free index once. NULL if that finds nothing, or if the lane is short of records.
struct range *lane_take_free_locked(struct lane *lane, uint64_t size, uint64_t span, uint64_t alignment);

// Makes sure of the two records that a cut can use up.
status lane_reserve_records_locked(struct lane *lane);

// Keeps the records for a new block and a cut out of other threads' reach while the lock is dropped.
status lane_set_records_aside_locked(struct lane *lane, struct range **records);
void lane_restore_records_locked(struct lane *lane, struct range *records);

// These two need reserved records, and return NULL if nothing fits.
struct range *lane_take_from_used_locked(struct lane *lane, const struct placement *placement);
struct range *lane_take_from_empty_locked(struct lane *lane, const struct placement *placement,
                                          uint64_t largest_block);

// Needs reserved records. A shared block arrives empty; a sole one is all one free range, to be cut at once.
void lane_add_block_locked(struct lane *lane, struct block *block);
struct range *lane_cut_locked(struct lane *lane, struct range *free_range, uint64_t offset, uint64_t span,
                              uint64_t size);

// Returns the block if this emptied it. It is then among the empty blocks, even if it is a sole one.
struct block *lane_give_back_locked(struct lane *lane, struct range *range);
void lane_remove_empty_block_locked(struct lane *lane, struct block *block);

// As lane_give_back_locked, but the record stays its owner's until lane_forget_lost. Needs a reserved record.
struct block *lane_evict_locked(struct lane *lane, struct range *range);
void lane_forget_lost(struct range *range);

// Merges every cached range back into the free space.
void lane_flush_cache_locked(struct lane *lane);

// Nothing new is placed in a closed block. Flush the cache before closing one.
void lane_close_block_locked(struct lane *lane, struct block *block);
void lane_open_block_locked(struct lane *lane, struct block *block);

// They may be the same lane.
void lanes_lock_both(struct lane *a, struct lane *b);
void lanes_unlock_both(struct lane *a, struct lane *b);

// Exchanges the places of two live ranges of equal size, in any lanes.
void lane_swap_places_locked(struct range *a, struct range *b);

// The same, but it takes the locks, and `range` adopts the other's alignment. False, with nothing changed, if
// it is moving or lost.
bool lane_take_place_of(struct range *range, struct range *other);
