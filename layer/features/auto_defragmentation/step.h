// One pass of the planner, carried out while the device is idle: copy, bind again, and only then change
// places. Until the last of these every allocation is whole where it was, so a failure loses nothing.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

struct step {
    struct pool *const *pools;
    uint32_t pool_count;
    enum planner_algorithm algorithm;
    uint32_t timeout_milliseconds; // for the device to become idle
};

// Hold the lock of auto_defragmentation, and no other.
struct planner_totals step_take_locked(struct auto_defragmentation *state, const struct step *step);

// For good. The program is about to move allocations itself, behind the back of the records here.
void step_stop(void *context);
