// Freed small ranges, kept whole by size class. Reusing one costs a pop instead of a merge, a search and a
// split. In steady churn, doing without is 1.8 times as slow and saves no memory, and stopping at 16 KiB is
// nearly as slow.
#pragma once

#include <stddef.h>

#include "allocator/base/bits.h"
#include "allocator/block/range.h"

// Sixteen classes for each power of two round a size up by 2% on average.
#define QUICK_STEP_BITS 4
#define QUICK_MIN_LOG2 6
#define QUICK_MAX_LOG2 17
#define QUICK_MAX_SPAN (UINT64_C(1) << QUICK_MAX_LOG2)
#define QUICK_CLASSES (((QUICK_MAX_LOG2 - QUICK_MIN_LOG2) << QUICK_STEP_BITS) + 1)

// Under random use, one call in (depth + 1) finds its list empty or full. Deep lists of large ranges would
// break up the free space, so the depth falls with the size.
#define QUICK_BYTES_PER_CLASS (64 * KIB)
#define QUICK_MAX_DEPTH 64

struct quick_list {
    struct range *head;
    uint32_t room;
};

struct quick_lists {
    struct quick_list classes[QUICK_CLASSES];
};

// Spans that are multiples of this, for their size, share a class only with equal spans.
static inline uint64_t quick_class_step(uint64_t size)
{
    return power_of_two_floor(size) >> QUICK_STEP_BITS;
}

static inline uint32_t quick_class(uint64_t span)
{
    uint32_t level = log2_floor(span);
    return ((level - QUICK_MIN_LOG2 - 1) << QUICK_STEP_BITS) + (uint32_t)(span >> (level - QUICK_STEP_BITS));
}

static inline uint32_t quick_class_depth(uint32_t class_index)
{
    uint32_t level = QUICK_MIN_LOG2 + (class_index >> QUICK_STEP_BITS);
    return (uint32_t)min_u64(QUICK_BYTES_PER_CLASS >> level, QUICK_MAX_DEPTH);
}

static inline void quick_list_push(struct quick_list *list, struct range *range)
{
    range->next_free = list->head;
    list->head = range;
    list->room--;
}

static inline struct range *quick_list_pop(struct quick_list *list)
{
    struct range *range = list->head;
    if (range) {
        list->head = range->next_free;
        list->room++;
    }
    return range;
}
