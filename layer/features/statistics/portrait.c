#include "layer/features/statistics/portrait.h"

#include <stdlib.h>

#include "layer/device.h"
#include "layer/features/statistics/history.h"

// The counters are read before `usage` is measured, so that it includes every allocation that they count.
static struct totals read_counters(const struct device *device)
{
    struct totals totals = {.devices = 1, .failed = device->allocations.failures};
    for (unsigned reason = 0; reason < UNTOUCHED_REASON_COUNT; reason++)
        totals.untouched[reason] = device->allocations.untouched[reason];
    return totals;
}

static void complete_totals(struct totals *totals, const struct usage *usage, enum device_state state)
{
    totals->pooled = usage->served + usage->sole_blocks_acquired;
    for (unsigned reason = 0; reason < UNTOUCHED_REASON_COUNT; reason++)
        totals->pooled -= min_u64(totals->pooled, totals->untouched[reason]);
    totals->driver_allocations = usage->blocks_acquired;
    totals->peak_live_bytes = usage->peak_live_bytes;
    totals->peak_held_bytes = usage->peak_held_bytes;
    if (state == DEVICE_DESTROYED) {
        totals->leaked_allocations = usage->live_count;
        totals->leaked_bytes = usage->live_bytes;
    }
}

void totals_add_device(struct totals *totals, struct device *device, enum device_state state)
{
    struct totals own = read_counters(device);
    struct allocator_usage usage;
    usage_of_allocator_briefly(&device->allocator, &usage);
    complete_totals(&own, &usage.total, state);

    totals->devices++;
    totals->pooled += own.pooled;
    totals->failed += own.failed;
    for (unsigned reason = 0; reason < UNTOUCHED_REASON_COUNT; reason++)
        totals->untouched[reason] += own.untouched[reason];
    totals->driver_allocations += own.driver_allocations;
    totals->peak_live_bytes = max_u64(totals->peak_live_bytes, own.peak_live_bytes);
    totals->peak_held_bytes = max_u64(totals->peak_held_bytes, own.peak_held_bytes);
    totals->leaked_allocations += own.leaked_allocations;
    totals->leaked_bytes += own.leaked_bytes;
}

// False if the host is out of memory.
static bool add_past(struct portrait *portrait, struct device *device, enum portrait_map map)
{
    struct report *report = &device->report;
    lock_acquire(&report->lock);
    portrait->defragmentation = report->defragmentation;
    const struct history *history = report->history;
    if (history) {
        history_sample_locked(device);
        portrait->timeline = timeline_copy(history->timeline);
        // A program that has never freed anything is at its peak now.
        if (map == MAP_PEAK && history->peak &&
            history->peak->usage.total.live_bytes > portrait->present->usage.total.live_bytes)
            portrait->peak = snapshot_share(history->peak);
        else if (map == MAP_PEAK)
            portrait->peak = snapshot_share(portrait->present);
    }
    lock_release(&report->lock);
    return !history || portrait->timeline;
}

struct portrait *portrait_take(struct device *device, enum device_state state, enum portrait_map map)
{
    struct portrait *portrait = calloc(1, sizeof *portrait);
    if (!portrait)
        return NULL;
    portrait->number = device->report.number;
    portrait->state = state;
    portrait->gpu = device->report.gpu;
    portrait->lost_allocations = device->lost.evictor.lost_count;
    portrait->totals = read_counters(device);
    portrait->present = snapshot_take(device, map != MAP_NONE);
    if (!portrait->present || !add_past(portrait, device, map)) {
        portrait_release(portrait);
        return NULL;
    }
    complete_totals(&portrait->totals, &portrait->present->usage.total, state);
    return portrait;
}

void portrait_release(struct portrait *portrait)
{
    if (!portrait)
        return;
    snapshot_release(portrait->present);
    snapshot_release(portrait->peak);
    free(portrait->timeline);
    free(portrait);
}
