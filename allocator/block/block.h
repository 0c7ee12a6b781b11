// A block is one allocation from the driver, tiled by ranges.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "allocator/base/lock.h"
#include "allocator/block/range.h"

// The lane's lock guards the first group. The second is constant once the block is acquired.
struct block {
    uint32_t live_count;
    bool open; // its free ranges are in the lane's free index
    struct range *first, *last;
    struct range *newest_lower, *newest_upper; // the ends that a linear pool allocates at
    struct block *previous, *next;
    uint64_t emptied_at; // milliseconds

    bool sole; // an allocation's memory of its own
    uint32_t type;
    uint64_t id; // counts up from 0 in each allocator
    uint64_t size;
    struct lane *lane;
    void *backing; // the block source's
};

static inline bool range_is_free(const struct range *range)
{
    return range && RELAXED_LOAD(range->state) == RANGE_FREE;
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

// Puts `heir` exactly where `range` is, and leaves `range` in no block.
void range_hand_over_place(struct range *range, struct range *heir);

void block_list_push(struct block **list, struct block *block);
void block_list_remove(struct block **list, struct block *block);
