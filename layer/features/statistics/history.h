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
bool history_create(struct device *device);
void history_destroy(struct device *device);

void history_start_sampling(struct device *device);
void history_stop_sampling(struct device *device);

// Adds the present to the timeline.
void history_sample_locked(struct device *device);
