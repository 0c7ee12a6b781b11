// Finds a free range that fits, in constant time: two-level segregated fit (TLSF) over many blocks.
#pragma once

#include <stdbool.h>

#include "allocator/base/bits.h"
#include "allocator/block/range.h"

#define FREE_INDEX_STEP_BITS 5
#define FREE_INDEX_STEPS (1U << FREE_INDEX_STEP_BITS) // bins for each power of two
#define FREE_INDEX_BINS (64 * FREE_INDEX_STEPS)

// All zero is an empty index.
struct free_index {
    uint64_t used_levels;
    uint32_t used_steps[64];
    struct range *sink; // written, never read
    struct range *bins[FREE_INDEX_BINS];
};

static inline uint32_t free_index_bin(uint64_t span)
{
    uint32_t level = log2_floor(span | FREE_INDEX_STEPS);
    return level * FREE_INDEX_STEPS + (uint32_t)(span >> (level - FREE_INDEX_STEP_BITS)) % FREE_INDEX_STEPS;
}

static inline bool range_fits(const struct range *range, uint64_t span, uint64_t alignment)
{
    return align_up(range->offset, alignment) - range->offset + span <= range->span;
}

void free_index_insert(struct free_index *index, struct range *range);
void free_index_remove(struct free_index *index, struct range *range);

// FREE_INDEX_BINS if there is none.
uint32_t free_index_next_bin(const struct free_index *index, uint32_t from);

// May overlook a range that fits with less than `alignment` plus one bin's width to spare.
struct range *free_index_find(const struct free_index *index, uint64_t span, uint64_t alignment);

// Overlooks nothing, in time that grows with the near misses. For when the alternative is to fail.
struct range *free_index_find_thoroughly(const struct free_index *index, uint64_t span, uint64_t alignment);
