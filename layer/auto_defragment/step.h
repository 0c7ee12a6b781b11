// One pass of the planner, carried out while the device is idle: copy, bind again, and only then change
// places. Until the last of these every allocation is whole where it was, so a failure loses nothing.
#pragma once

#include "allocator/defragment/planner.h"

struct device;

struct step {
    struct pool *const *pools;
    uint32_t pool_count;
    enum planner_algorithm algorithm;
    uint32_t patience_milliseconds; // for the device to become idle
};

// Hold the lock of auto_defragment, and no other.
struct planner_totals step_take_locked(struct device *device, const struct step *step);

// For good. The program is about to move allocations itself, behind the back of the records here.
void step_stop(struct device *device);

// Before the pools go.
void step_finish(struct device *device);
