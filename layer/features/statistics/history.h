// What is remembered of a device's past: the map at its peak, and its timeline.
#pragma once

#include "layer/base/platform.h"
#include "layer/features/statistics/snapshot.h"
#include "layer/features/statistics/timeline.h"

struct history {
    char stats_path[PLATFORM_PATH_MAX]; // absolute, or empty
    _Atomic(struct platform_worker *) sampler;
    struct snapshot *peak; // the report's lock guards these two
    struct timeline *timeline;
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
