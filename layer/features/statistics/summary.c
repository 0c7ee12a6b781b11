#include "layer/features/statistics/summary.h"

#include <stdlib.h>

#include "layer/features/statistics/history.h"

// The counters are read before `usage` is measured, so that it includes every allocation that they count.
static struct totals read_counters(const struct report *report)
{
    struct totals totals = {.devices = 1, .failed = report->core->allocations.failures};
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        totals.unpooled[reason] = report->core->allocations.unpooled[reason];
    return totals;
}

static void complete_totals(struct totals *totals, const struct usage *usage, enum device_state state)
{
    totals->pooled = usage->served + usage->sole_blocks_acquired;
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        totals->pooled -= min_u64(totals->pooled, totals->unpooled[reason]);
    totals->driver_allocations = usage->blocks_acquired;
    totals->peak_live_bytes = usage->peak_live_bytes;
    totals->peak_held_bytes = usage->peak_held_bytes;
    if (state == DEVICE_DESTROYED) {
        totals->leaked_allocations = usage->live_count;
        totals->leaked_bytes = usage->live_bytes;
    }
}

void totals_add_device(struct totals *totals, struct report *report, enum device_state state)
{
    struct totals own = read_counters(report);
    struct allocator_usage usage;
    usage_of_allocator_briefly(&report->core->allocator, &usage);
    complete_totals(&own, &usage.total, state);

    totals->devices++;
    totals->pooled += own.pooled;
    totals->failed += own.failed;
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        totals->unpooled[reason] += own.unpooled[reason];
    totals->driver_allocations += own.driver_allocations;
    totals->peak_live_bytes = max_u64(totals->peak_live_bytes, own.peak_live_bytes);
    totals->peak_held_bytes = max_u64(totals->peak_held_bytes, own.peak_held_bytes);
    totals->leaked_allocations += own.leaked_allocations;
    totals->leaked_bytes += own.leaked_bytes;
}

// False if the host is out of memory.
static bool add_past(struct summary *summary, struct report *report, enum summary_map map)
{
    lock_acquire(&report->lock);

    const struct history *history = report->history;
    if (history) {
        history_sample_locked(report);
        summary->timeline = timeline_copy(history->timeline);
        // A program that has never freed anything is at its peak now.
        if (map == MAP_PEAK && history->peak &&
            history->peak->usage.total.live_bytes > summary->present->usage.total.live_bytes)
            summary->peak = snapshot_share(history->peak);
        else if (map == MAP_PEAK)
            summary->peak = snapshot_share(summary->present);
    }
    lock_release(&report->lock);
    return !history || summary->timeline;
}

struct summary *summary_take(struct report *report, enum device_state state, enum summary_map map)
{
    struct summary *summary = calloc(1, sizeof *summary);
    if (!summary)
        return NULL;
    summary->number = report->number;
    summary->state = state;
    summary->gpu = report->gpu;
    summary->lost_allocations = report->evictor->lost_count;
    lock_acquire(&report->relocations->lock);
    summary->defragmentation = report->relocations->figures;
    lock_release(&report->relocations->lock);
    summary->totals = read_counters(report);
    summary->present = snapshot_take(report, map != MAP_NONE);
    if (!summary->present || !add_past(summary, report, map)) {
        summary_release(summary);
        return NULL;
    }
    complete_totals(&summary->totals, &summary->present->usage.total, state);
    return summary;
}

void summary_release(struct summary *summary)
{
    if (!summary)
        return;
    snapshot_release(summary->present);
    snapshot_release(summary->peak);
    free(summary->timeline);
    free(summary);
}
