// How an allocation is aligned, given that vkAllocateMemory does not say what will be bound to it.
// docs/architecture.md has the rules, and fit.h deals with a resource that they did not foresee.
#pragma once

#include "allocator/pool.h"
#include "layer/base/device.h"
#include "layer/core/bind/needs.h"

#define ALIGNMENT_HINT_BITS 8
#define ALIGNMENT_LOG2_BITS 6
#define LEAST_HEAP_ALIGNMENT (64 * KIB) // less would suit few of a heap's images
#define HEAP_ALIGNMENT_DIVISOR 32

struct alignments {
    const struct device *device;
    struct allocator *allocator;
    // For buffers with TRAIT_PAGED: their alignment, and the size from which they take whole pages.
    uint64_t page, least_paged_size;
    // What sparse buffers need, or 0 if the driver has not said. It is kept out of the ceilings, which also
    // align every smaller allocation.
    uint64_t sparse;

    struct lock lock; // taken before the pool list's
    atomic_bool probed;
    _Atomic uint64_t ceilings[VK_MAX_MEMORY_TYPES]; // for linear resources; every pool of the type has this
    _Atomic uint64_t largest_non_linear;
    atomic_bool is_cautious; // a size that no query returned is aligned for any image
    // Sizes that the program was told lately, by their hash, each above the log2 of its alignment. A table
    // rather than each thread's latest query, since programs also query many resources before they allocate.
    _Atomic uint64_t hints[1 << ALIGNMENT_HINT_BITS];
};

void alignments_init(struct alignments *alignments, const struct device *device, struct allocator *allocator);

// Call the first before making a pool of the type, and the second before anything is allocated in it.
VkResult alignments_for_pool(struct alignments *alignments, struct pool_settings *settings);
void alignments_catch_up(struct alignments *alignments, uint32_t type);

// What a place must be aligned to for the resource.
uint64_t alignments_needed(const struct alignments *alignments, const struct needs *needs);

// Learns from a resource, and returns the size to report. Equal needs always get the same answer.
uint64_t alignments_report(struct alignments *alignments, const struct needs *needs);
// The same answer, without learning.
uint64_t alignments_reported_size(const struct alignments *alignments, const struct needs *needs);

// For every known image that fits in `size` bytes, which is not 0.
static inline uint64_t alignments_for_any_image(const struct alignments *alignments, uint64_t size)
{
    return min_u64(RELAXED_LOAD(alignments->largest_non_linear), power_of_two_floor(size));
}

// An allocation that the program divides up by itself is likely to get images, so it is aligned for them
// where that costs little: a thirty-second of its size, or nothing beside others of a size as round.
static inline uint64_t alignments_for_heap(const struct alignments *alignments, uint64_t size,
                                           uint64_t roundness)
{
    uint64_t cheap = max_u64(roundness, size / HEAP_ALIGNMENT_DIVISOR);
    return cheap >= LEAST_HEAP_ALIGNMENT ? alignments_for_any_image(alignments, cheap) : 0;
}

static inline size_t alignments_hint_index(uint64_t size)
{
    return (size_t)(size * UINT64_C(0x9E3779B97F4A7C15) >> (64 - ALIGNMENT_HINT_BITS));
}

// For an allocation that names no resource. 0 if its pool's own rule will do.
static inline uint64_t alignments_guess(const struct alignments *alignments, uint64_t size)
{
    uint64_t hint = RELAXED_LOAD(alignments->hints[alignments_hint_index(size)]);
    if (hint >> ALIGNMENT_LOG2_BITS == size)
        return UINT64_C(1) << hint % (1 << ALIGNMENT_LOG2_BITS) & ~UINT64_C(1);
    if (RELAXED_LOAD(alignments->is_cautious) && size > 0)
        return alignments_for_any_image(alignments, size);
    if (LIKELY(size % LEAST_HEAP_ALIGNMENT != 0 && size < LEAST_HEAP_ALIGNMENT * HEAP_ALIGNMENT_DIVISOR))
        return 0;
    return alignments_for_heap(alignments, size, lowest_set_bit(size));
}
