// What is remembered of a device's past: the maps at its peak and at a failure, and its timeline.
#pragma once

#include "layer/base/platform.h"
#include "layer/features/statistics/snapshot.h"
#include "layer/features/statistics/timeline.h"

struct history {
    char stats_path[PLATFORM_PATH_MAX]; // absolute, or empty
    _Atomic(struct platform_worker *) sampler;
    struct snapshot *peak; // the report's lock guards these five
    struct snapshot *failure;
    uint64_t mapped_failure; // the number of that failure
    struct timeline *timeline;
    uint64_t tracked_peak; // the most live bytes at any peak that the tracker told of

    // When to save. The process's lock guards these.
    uint64_t next_checkpoint; // 0 before the first
    uint64_t checkpoint_interval;
    uint64_t next_failure_save, failure_saves, most_at_saved_failure;
    uint64_t failures_saved; // how many the saved dump has
};

// False if the host is out of memory.
bool history_create(struct report *report);
void history_destroy(struct report *report);

// `tick` runs on a thread of its own, and returns the milliseconds until the next.
void history_start_sampling(struct report *report, uint32_t (*tick)(void *report));
void history_stop_sampling(struct report *report);

// Adds the present to the timeline.
void history_sample_locked(struct report *report);
// The same, and it returns the milliseconds until the next sample is due.
uint32_t history_sample(struct report *report);
