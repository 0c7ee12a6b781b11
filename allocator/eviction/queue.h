// A pool's allocations that may be evicted, longest unused first.
//
// A touch takes no lock, so it cannot reorder the queue. An entry is instead ranked by what its last use was
// when it was queued, which is never too late, and is ranked again only if it comes to the front.
#pragma once

#include "allocator/base/host_memory.h"
#include "allocator/base/lock.h"
#include "allocator/block/range.h"

#define LAST_USE_LOST UINT64_MAX
#define NOT_QUEUED UINT32_MAX

struct eviction_entry {
    _Atomic uint64_t last_use; // only ever rises
    struct range *range;
    uint32_t pins; // the lane's lock guards it

    uint32_t position; // the queue's lock guards the rest
    uint64_t rank;
    uint64_t search; // the last one that looked at it
    bool chosen;
    struct eviction_entry *next_aside;
};

// All zero is an empty queue. Hold its lock for each function here.
struct eviction_queue {
    struct lock lock;
    struct eviction_entry **heap;
    uint32_t length;
    uint32_t capacity;
    struct eviction_entry *aside; // taken off the heap for one search
    uint64_t search;

    _Atomic uint64_t member_count; // lost ones too, until they are freed
    _Atomic uint64_t lost_count;   // ever
};

// False if the host is out of memory.
bool eviction_queue_add(struct eviction_queue *queue, const struct host_memory *host,
                        struct eviction_entry *entry);

// Accepts an entry that is not queued.
void eviction_queue_remove(struct eviction_queue *queue, struct eviction_entry *entry);

// Sets aside and returns the entry that has been unused longest, or NULL if all were used since `frame`.
struct eviction_entry *eviction_queue_next_unused(struct eviction_queue *queue, uint64_t frame);

// Puts back those that were set aside and are not lost.
void eviction_queue_end_search(struct eviction_queue *queue);
