// All that a dump says, as plain data. It outlives its device.
#pragma once

#include "layer/features/statistics/snapshot.h"
#include "layer/features/statistics/timeline.h"

// Of one device, or summed over a process, for which a peak is the highest of any device.
struct totals {
    uint64_t devices;
    uint64_t requested, pooled;
    uint64_t failed;
    uint64_t unpooled[UNPOOLED_REASON_COUNT];
    uint64_t spilled, spilled_bytes;
    uint64_t driver_allocations;
    uint64_t peak_live_bytes, peak_held_bytes;
    uint64_t leaked, leaked_bytes;
};

struct summary {
    uint32_t number;
    enum device_state state;
    struct program program;
    struct gpu_facts gpu;
    bool asked_about_dedication[RESOURCE_KINDS];
    struct failure_log failures;
    struct totals totals;
    uint64_t lost_allocations;
    struct defragmentation_figures defragmentation;
    struct snapshot *present;
    struct snapshot *past;     // optional; takes the place of `present` in the parts that VMA's viewers read
    uint64_t mapped_failure;   // the number of the failure that `past` shows, or 0 for the peak
    struct timeline *timeline; // optional
};

enum summary_map {
    MAP_NONE,
    MAP_NOW,
    MAP_PEAK,
    MAP_OUTCOME, // at the failure if that explains more than the peak
    MAP_FAILURE, // now, and remembered as the latest failure's
};

// NULL if the host is out of memory.
struct summary *summary_take(struct report *report, enum device_state state, enum summary_map map);
// Accepts NULL.
void summary_release(struct summary *summary);

// The allocations that succeeded.
uint64_t totals_successes(const struct totals *totals);
// Much cheaper than a summary.
void totals_add_device(struct totals *totals, struct report *report, enum device_state state);
