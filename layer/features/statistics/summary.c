#include "layer/features/statistics/summary.h"

#include <stdlib.h>

#include "layer/features/statistics/history.h"

// The counters are read before `usage` is measured, so that it includes every allocation that they count.
static struct totals read_counters(const struct report *report)
{
    const struct allocations *allocations = &report->core->allocations;
    struct totals totals = {.devices = 1,
                            .failed = allocations->failures,
                            .spilled = allocations->spilled,
                            .spilled_bytes = allocations->spilled_bytes};
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        totals.unpooled[reason] = allocations->unpooled[reason];
    return totals;
}

static void complete_totals(struct totals *totals, const struct usage *usage, enum device_state state)
{
    totals->pooled = usage->served + usage->sole_blocks_acquired;
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        totals->pooled -= min_u64(totals->pooled, totals->unpooled[reason]);
    totals->requested = totals_successes(totals) + totals->failed;
    totals->driver_allocations = usage->blocks_acquired;
    totals->peak_live_bytes = usage->peak_live_bytes;
    totals->peak_held_bytes = usage->peak_held_bytes;
    if (state == DEVICE_DESTROYED) {
        totals->leaked = usage->live_count;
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
    totals->requested += own.requested;
    totals->pooled += own.pooled;
    totals->failed += own.failed;
    totals->spilled += own.spilled;
    totals->spilled_bytes += own.spilled_bytes;
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        totals->unpooled[reason] += own.unpooled[reason];
    totals->driver_allocations += own.driver_allocations;
    totals->peak_live_bytes = max_u64(totals->peak_live_bytes, own.peak_live_bytes);
    totals->peak_held_bytes = max_u64(totals->peak_held_bytes, own.peak_held_bytes);
    totals->leaked += own.leaked;
    totals->leaked_bytes += own.leaked_bytes;
}

uint64_t totals_successes(const struct totals *totals)
{
    uint64_t successes = totals->pooled;
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        successes += totals->unpooled[reason];
    return successes;
}

static void choose_map(struct summary *summary, const struct history *history, enum summary_map map)
{
    // A program that has never freed anything is at its peak now.
    struct snapshot *chosen = summary->present;
    if (history->peak && is_fuller(snapshot_fullness(history->peak), snapshot_fullness(chosen)))
        chosen = history->peak;
    const struct failure_log *failures = &summary->failures;
    bool survived = failure_log_survived(failures, totals_successes(&summary->totals)) == failures->count;
    if (map != MAP_PEAK && history->failure &&
        (!survived || map == MAP_FAILURE ||
         history->failure->usage.total.live_bytes >= chosen->usage.total.live_bytes)) {
        chosen = history->failure;
        summary->mapped_failure = history->mapped_failure;
    }
    summary->past = snapshot_share(chosen);
}

// False if the host is out of memory.
static bool add_past(struct summary *summary, struct report *report, enum summary_map map)
{
    lock_acquire(&report->lock);
    summary->failures = report->failures;
    struct history *history = report->history;
    if (history && map == MAP_FAILURE) {
        snapshot_release(history->failure);
        history->failure = snapshot_share(summary->present);
        history->mapped_failure = report->failures.count;
        inventory_watch(history->failure->inventory, report->tracker, WATCHED_FAILURE);
    }
    if (history) {
        history_sample_locked(report);
        summary->timeline = timeline_copy(history->timeline);
    }
    if (history && map != MAP_NONE && map != MAP_NOW)
        choose_map(summary, history, map);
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
    summary->program = report->program;
    summary->gpu = report->gpu;
    for (enum resource_kind kind = 0; kind < RESOURCE_KINDS; kind++)
        summary->asked_about_dedication[kind] = report->core->asked_about_dedication[kind];
    summary->lost_allocations = report->evictor->lost_count;
    lock_acquire(&report->relocations->lock);
    summary->defragmentation = report->relocations->figures;
    lock_release(&report->relocations->lock);
    summary->totals = read_counters(report);
    if (report->history)
        history_sample(report);
    summary->present = snapshot_take(report, INVENTORY_HISTORY | (map != MAP_NONE ? INVENTORY_MAP : 0));
    if (summary->present)
        complete_totals(&summary->totals, &summary->present->usage.total, state);
    if (!summary->present || !add_past(summary, report, map)) {
        summary_release(summary);
        return NULL;
    }
    return summary;
}

void summary_release(struct summary *summary)
{
    if (!summary)
        return;
    snapshot_release(summary->present);
    snapshot_release(summary->past);
    free(summary->timeline);
    free(summary);
}
