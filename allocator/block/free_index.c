#include "allocator/block/free_index.h"

#include <stddef.h>

// A bin in which every range fits lies a whole alignment above the span. Looking at a few ranges below it
// finds the hole that an equal allocation left, which would otherwise never be used again.
#define NEAR_BINS 6
#define RANGES_PER_NEAR_BIN 2

// Whether a list is empty is as good as random, and a mispredicted branch costs more than all the rest here.
// So these choose between addresses, and a write that is not wanted goes to the index's sink.
static inline struct range **either(const void *condition, struct range **if_set, struct range **if_null)
{
    uintptr_t mask = -(uintptr_t)(condition != NULL);
    return (struct range **)(((uintptr_t)if_set & mask) | ((uintptr_t)if_null & ~mask));
}

#define LINK(owner, member) ((struct range **)((uintptr_t)(owner) + offsetof(struct range, member)))

void free_index_insert(struct free_index *index, struct range *range)
{
    uint32_t bin = free_index_bin(range->span);
    struct range *next = index->bins[bin];
    range->previous_free = NULL;
    range->next_free = next;
    *either(next, LINK(next, previous_free), &index->sink) = range;
    index->bins[bin] = range;
    index->used_steps[bin / FREE_INDEX_STEPS] |= 1U << (bin % FREE_INDEX_STEPS);
    index->used_levels |= UINT64_C(1) << (bin / FREE_INDEX_STEPS);
}

void free_index_remove(struct free_index *index, struct range *range)
{
    struct range *previous = range->previous_free;
    struct range *next = range->next_free;
    uint32_t bin = free_index_bin(range->span);
    uint32_t level = bin / FREE_INDEX_STEPS;
    *either(next, LINK(next, previous_free), &index->sink) = previous;
    *either(previous, LINK(previous, next_free), &index->bins[bin]) = next;
    uint32_t was_alone = !((uintptr_t)previous | (uintptr_t)next);
    index->used_steps[level] &= ~(was_alone << (bin % FREE_INDEX_STEPS));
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
        level = count_trailing_zeros_64(levels);
        steps = index->used_steps[level];
    }
    return level * FREE_INDEX_STEPS + count_trailing_zeros(steps);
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
