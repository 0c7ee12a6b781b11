// Memory must suit resources that do not exist yet. Three rules see to that:
//
// 1. No resource is reported smaller than its alignment, nor a non-linear one smaller than a page of
//    bufferImageGranularity.
// 2. So an allocation of S bytes needs only to start at a multiple of the largest power of two <= S, or
//    of its type's ceiling: the largest alignment known (see pool_alignment).
// 3. What needs more than the ceiling that the type's first allocation had is dealt with at the bind
//    (fit.h). For that, an image that can be shifted is reported larger by the difference.
#pragma once

#include "allocator/pool.h"
#include "layer/base/device.h"
#include "layer/core/bind/needs.h"

struct alignments {
    const struct device *device;
    struct allocator *allocator;
    // For buffers with TRAIT_PAGED: their alignment, and the size from which they take whole pages.
    uint64_t page, least_paged_size;

    struct lock lock; // taken before the pool list's
    atomic_bool probed;
    _Atomic uint64_t ceilings[VK_MAX_MEMORY_TYPES];       // every pool of the type has at least this
    _Atomic uint64_t first_ceilings[VK_MAX_MEMORY_TYPES]; // 0 until the type has a pool
    atomic_uint latest_types[VK_MAX_MEMORY_TYPES];        // of the latest resource that accepted the type
};

void alignments_init(struct alignments *alignments, const struct device *device, struct allocator *allocator);

// Call the first before making a pool of the type, and the second before anything is allocated in it.
VkResult alignments_commit(struct alignments *alignments, uint32_t type, uint64_t *ceiling);
void alignments_catch_up(struct alignments *alignments, uint32_t type);

// Learns from a resource, and returns the size to report. Equal needs always get the same answer.
uint64_t alignments_report(struct alignments *alignments, const struct needs *needs);

// The types that the resource for an allocation in `type` probably accepts. Only with overflow_to_host.
uint32_t alignments_likely_types(const struct alignments *alignments, uint32_t type);
