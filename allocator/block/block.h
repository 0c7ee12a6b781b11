// A block is one allocation from the driver, tiled by ranges.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "allocator/base/lock.h"
#include "allocator/block/range.h"

// What the defragmentation planner has found out about a block. The lane's lock guards it.
struct block_notes {
    bool leaving;          // the pass being planned wants it empty
    uint64_t drained_to;   // its taken bytes once the latest moves out of it are made
    uint32_t pinned_in;    // the planner that cannot empty it
    uint32_t compacted_in; // the planner that has nothing more to move out of it
    uint32_t refused_in;   // the round in which a move out of it was refused
    // Its contents found no room, and will not while the pool's taken bytes are between these.
    uint64_t stuck_above, stuck_below;
};

// The lane's lock guards the first group. The second is constant once the block is acquired.
struct block {
    uint32_t live_count;
    bool open;            // its free ranges are in the lane's free index
    uint64_t taken_bytes; // the spans of the ranges that are not free
    struct range *first, *last;
    struct range *newest_lower, *newest_upper; // the ends that a linear pool allocates at
    struct block *previous, *next;
    uint64_t largest_free; // while it is closed, no free range is larger
    uint64_t emptied_at;   // milliseconds

    bool sole; // an allocation's memory of its own
    uint32_t type;
    uint64_t id; // counts up from 0 in each allocator
    uint64_t size;
    struct lane *lane;
    void *backing; // the block source's

    struct block_notes notes;
};

static inline double block_density(const struct block *block)
{
    return (double)block->taken_bytes / (double)block->size;
}

static inline bool range_is_free(const struct range *range)
{
    return range && RELAXED_LOAD(range->state) == RANGE_FREE;
}

// The next range by address, for a walk over a whole block. Ranges that were cut one after another have their
// records side by side, so fetching ahead spares a long walk most of its cache misses.
static inline struct range *range_walk_on(const struct range *range)
{
    uintptr_t ahead = (uintptr_t)range + 32 * sizeof *range;
    for (uintptr_t i = 0; i < 4; i++)
        PREFETCH((const void *)(ahead + i * sizeof *range));
    return range->after;
}

// Cuts `range` at `offset`. `upper` is a spare record, which becomes the free part from there on.
static inline void range_split(struct range *range, uint64_t offset, struct range *upper)
{
    upper->offset = offset;
    upper->span = range->offset + range->span - offset;
    upper->block = range->block;
    upper->before = range;
    upper->after = range->after;
    RELAXED_STORE(upper->state, RANGE_FREE);
    *(range->after ? &range->after->before : &range->block->last) = upper;
    range->after = upper;
    range->span -= upper->span;
}

// Extends `range` over the one after it, and returns that record.
static inline struct range *range_absorb_next(struct range *range)
{
    struct range *absorbed = range->after;
    range->span += absorbed->span;
    range->after = absorbed->after;
    *(range->after ? &range->after->before : &range->block->last) = range;
    return absorbed;
}

// Puts `replacement` exactly where `range` is, and leaves `range` in no block.
void range_hand_over_place(struct range *range, struct range *replacement);

void block_list_push(struct block **list, struct block *block);
void block_list_remove(struct block **list, struct block *block);
