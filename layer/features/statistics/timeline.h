// Each heap's memory over time, in a fixed space: when it is full, neighbouring samples merge.
#pragma once

#include "allocator/usage.h"

#define TIMELINE_SAMPLES 512

// The highest values in one interval.
struct timeline_sample {
    uint64_t live_bytes;
    uint64_t held_bytes;
};

struct timeline_heap {
    struct usage_level last;
    struct timeline_sample samples[TIMELINE_SAMPLES];
};

struct timeline {
    uint64_t interval; // milliseconds
    uint32_t count;
    uint32_t heap_count;
    struct timeline_heap heaps[];
};

// Both return NULL if the host is out of memory. The caller frees the result.
struct timeline *timeline_create(uint32_t heap_count);
struct timeline *timeline_copy(const struct timeline *timeline);

// `milliseconds` count from the start, and never go back.
void timeline_record(struct timeline *timeline, uint64_t milliseconds, const struct usage_level *heaps);
