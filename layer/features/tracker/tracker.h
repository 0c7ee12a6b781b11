// The setting track_resources: follows every buffer, image and allocation, for the statistics.
// Without it, a device runs none of this.
#pragma once

#include "layer/core/core.h"
#include "layer/features/tracker/records.h"

// Which moment is the fuller: the one with more memory, or else the one with more in it.
struct fullness {
    uint64_t allocated_bytes, bound_bytes;
};

static inline bool is_fuller(struct fullness a, struct fullness b)
{
    return a.allocated_bytes != b.allocated_bytes ? a.allocated_bytes > b.allocated_bytes
                                                  : a.bound_bytes > b.bound_bytes;
}

struct tracker {
    struct core *core;
    const _Atomic uint64_t *program_frame; // the extension's; 0 until it counts
    struct device_commands *inner;
    size_t record_offset;
    uint64_t started_at;
    struct stacks *stacks; // NULL without track_stacks
    struct observer observer;
    _Atomic uint64_t presents;
    // Optional. Something is about to end, after a new peak. Programs destroy their resources before they
    // free the memory, so the allocator would tell too late. No lock is held.
    void (*peak_reached)(void *core, uint64_t bound_bytes);

    // The resource table's lock guards the rest, so that one lock finds a record and changes it.
    struct records *records; // NULL if nothing is tracked
    struct fullness announced;
    // The resource that was made last, which is usually the next to be bound and named.
    struct latest {
        uint64_t handle; // 0 for none
        enum resource_kind kind;
        struct tracked_resource *resource;
    } latest;
    struct handle_map swapchains;
    struct resource_totals *mirror; // optional: kept equal to the totals
};

DECLARE_REGISTRY(tracker)

// Fill in `core` and `program_frame` first. A failure costs only the tracking, with a warning.
void tracker_start(struct tracker *tracker, struct device_commands *commands);
// Call it while the resource table is still there. It accepts a tracker that was never started.
void tracker_finish(struct tracker *tracker);

// These three accept a tracker that has not started.
uint64_t tracker_record_count(struct tracker *tracker);
void tracker_sample(struct tracker *tracker, uint64_t milliseconds);
void tracker_set_mirror(struct tracker *tracker, struct resource_totals *mirror);

// The rest is for the files of this folder.

static inline struct records *tracker_lock(struct tracker *tracker)
{
    lock_acquire(&tracker->core->resources.lock);
    return tracker->records;
}

static inline void tracker_unlock(struct tracker *tracker)
{
    if (tracker->mirror)
        *tracker->mirror = tracker->records->totals;
    lock_release(&tracker->core->resources.lock);
}

// NULL for one that is not tracked.
static inline struct tracked_resource *tracker_find_locked(const struct tracker *tracker,
                                                           enum resource_kind kind, uint64_t handle)
{
    if (handle && handle == tracker->latest.handle && kind == tracker->latest.kind)
        return tracker->latest.resource;
    const struct resource *record = resources_find_locked(&tracker->core->resources, kind, handle);
    struct tracked_resource *resource = record ? resource_data(record, tracker->record_offset) : NULL;
    return resource && resource->objects ? resource : NULL;
}

uint64_t tracker_frame(const struct tracker *tracker);
// For a resource that is in the table.
void tracker_add_resource(struct tracker *tracker, enum resource_kind kind, uint64_t handle,
                          const struct description *description);
void tracker_end_resource(struct tracker *tracker, enum resource_kind kind, uint64_t handle);

void binds_wrap(struct device_commands *commands);
void swapchains_wrap(struct device_commands *commands);
void swapchains_finish(struct tracker *tracker);
