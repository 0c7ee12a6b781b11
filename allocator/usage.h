// Statistics, and a walk over everything that an allocator holds.
#pragma once

#include "allocator/pool.h"

struct usage {
    uint64_t block_count; // sole ones too
    uint64_t held_bytes;
    uint64_t live_count;
    uint64_t live_bytes;
    uint64_t smallest_live, largest_live; // 0 if there is none
    uint64_t free_range_count;
    uint64_t smallest_free, largest_free;

    uint64_t peak_held_bytes;
    uint64_t peak_live_bytes;
    uint64_t served;               // allocations ever made in shared blocks
    uint64_t blocks_acquired;      // allocations ever made from the driver,
    uint64_t sole_blocks_acquired; // and how many of them were sole blocks
};

struct allocator_usage {
    struct usage types[ALLOCATOR_MAX_TYPES];
    struct usage heaps[ALLOCATOR_MAX_HEAPS];
    struct usage total;
};

// Adds the smallest and largest ranges of a block, and the number of its free ones.
void usage_add_ranges(struct usage *usage, const struct block *block);

// These two look at every range.
void usage_of_allocator(struct allocator *allocator, struct allocator_usage *usage);
void usage_of_pool(struct pool *pool, struct usage *usage);

// This looks at no range, and leaves the figures that would need it 0: the smallest, the largest and the
// number of free ranges.
void usage_of_allocator_briefly(struct allocator *allocator, struct allocator_usage *usage);

struct usage_level {
    uint64_t live_bytes, held_bytes;
    uint64_t peak_live_bytes, peak_held_bytes;
};

// For frequent sampling: it takes no lane's lock, so allocating goes on meanwhile.
void usage_sample(struct allocator *allocator, struct usage_level heaps[ALLOCATOR_MAX_HEAPS]);

struct usage_count {
    uint64_t live_count, live_bytes, peak_live_bytes;
    uint64_t held_bytes;
};

struct usage_counts {
    uint64_t successes; // allocations ever made, in shared blocks or not
    struct usage_count total, heaps[ALLOCATOR_MAX_HEAPS];
};

// Cheap enough for every allocation: it takes no lane's lock, and fills in only the first `heap_count` heaps.
void usage_count(struct allocator *allocator, uint32_t heap_count, struct usage_counts *counts);

// Each is optional. They run under the pool list's lock, and `block` under its lane's too: they may read the
// block's ranges, which are all free or taken by an allocation, and must not call the allocator.
struct usage_visitor {
    void *context;
    void (*pool)(void *context, const struct pool *pool, const struct usage *usage);
    void (*block)(void *context, const struct pool *pool, const struct block *block);
};

// Calls `pool` for each pool after `block` for each of its blocks. `usage` agrees with what they saw.
void usage_visit(struct allocator *allocator, const struct usage_visitor *visitor,
                 struct allocator_usage *usage);
