#include "allocator/block/free_index.h"

#include <stddef.h>

// A bin in which every range fits lies a whole alignment above the span. Looking at a few ranges below it
// finds the hole that an equal allocation left, which would otherwise never be used again.
#define NEAR_BINS 6
#define RANGES_PER_NEAR_BIN 2

void free_index_insert(struct free_index *index, struct range *range)
{
    uint32_t bin = free_index_bin(range->span);
    range->previous_free = NULL;
    range->next_free = index->bins[bin];
    if (range->next_free)
        range->next_free->previous_free = range;
    index->bins[bin] = range;
    index->used_steps[bin / FREE_INDEX_STEPS] |= 1U << (bin % FREE_INDEX_STEPS);
    index->used_levels |= UINT64_C(1) << (bin / FREE_INDEX_STEPS);
}

void free_index_remove(struct free_index *index, struct range *range)
{
    struct range *previous = range->previous_free;
    struct range *next = range->next_free;
    if (next)
        next->previous_free = previous;
    if (previous) {
        previous->next_free = next;
        return;
    }
    uint32_t bin = free_index_bin(range->span);
    uint32_t level = bin / FREE_INDEX_STEPS;
    index->bins[bin] = next;
    index->used_steps[level] &= ~((uint32_t)!next << (bin % FREE_INDEX_STEPS));
    index->used_levels &= ~((uint64_t)!index->used_steps[level] << level);
}

static inline uint32_t first_used_bin(const struct free_index *index, uint32_t from)
{
    if (from >= FREE_INDEX_BINS)
        return FREE_INDEX_BINS;
    uint32_t level = from / FREE_INDEX_STEPS;
    uint32_t steps = index->used_steps[level] & (UINT32_MAX << (from % FREE_INDEX_STEPS));
    if (!steps) {
        uint64_t levels = index->used_levels & (~UINT64_C(1) << level);
        if (!levels)
            return FREE_INDEX_BINS;
        level = (uint32_t)__builtin_ctzll(levels);
        steps = index->used_steps[level];
    }
    return level * FREE_INDEX_STEPS + (uint32_t)__builtin_ctz(steps);
}

uint32_t free_index_next_bin(const struct free_index *index, uint32_t from)
{
    return first_used_bin(index, from);
}

static inline struct range *find_within(const struct free_index *index, uint64_t span, uint64_t alignment,
                                        uint32_t near_bins, uint32_t ranges_per_bin)
{
    uint32_t bin = first_used_bin(index, free_index_bin(span));
    for (; bin < FREE_INDEX_BINS; bin = first_used_bin(index, bin + 1)) {
        struct range *range = index->bins[bin];
        for (uint32_t tried = 0; range && tried < ranges_per_bin; tried++, range = range->next_free)
            if (range_fits(range, span, alignment))
                return range;
        if (--near_bins == 0)
            bin = (uint32_t)max_u64(bin, free_index_bin(span + alignment - 1));
    }
    return NULL;
}

struct range *free_index_find(const struct free_index *index, uint64_t span, uint64_t alignment)
{
    return find_within(index, span, alignment, NEAR_BINS, RANGES_PER_NEAR_BIN);
}

struct range *free_index_find_thoroughly(const struct free_index *index, uint64_t span, uint64_t alignment)
{
    return find_within(index, span, alignment, UINT32_MAX, UINT32_MAX);
}
