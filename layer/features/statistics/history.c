#include "layer/features/statistics/history.h"

#include <stdlib.h>
#include <string.h>

#include "layer/features/statistics/stats_file.h"

// A growing program passes a new peak before every free, and a map costs time in proportion to its
// allocations. So a map is replaced when the peak has grown by this fraction, which bounds the total cost,
#define PEAK_GROWTH_DIVISOR 32
// or when the time that has passed since the last makes its cost a percent or two.
#define MAPPED_ITEMS_PER_MS 256

#define SAMPLING_INTERVAL_MAX_MS 100

static bool has_outgrown(uint64_t bytes, uint64_t mapped_bytes)
{
    return bytes > mapped_bytes + mapped_bytes / PEAK_GROWTH_DIVISOR;
}

static bool peak_map_is_stale_locked(const struct report *report, struct fullness now)
{
    const struct snapshot *peak = report->history->peak;
    if (!peak)
        return true;
    struct fullness mapped = snapshot_fullness(peak);
    size_t items = peak->allocation_count +
                   (peak->inventory ? peak->inventory->resource_count + peak->inventory->bind_count : 0);
    return is_fuller(now, mapped) && (has_outgrown(now.allocated_bytes, mapped.allocated_bytes) ||
                                      has_outgrown(now.bound_bytes, mapped.bound_bytes) ||
                                      report_age(report) - peak->milliseconds >= items / MAPPED_ITEMS_PER_MS);
}

// The lock is held while the map is taken, so that other threads at the same peak wait, and do not free
// first.
static void map_peak_locked(struct report *report, struct fullness now)
{
    struct history *history = report->history;
    struct snapshot *map =
        peak_map_is_stale_locked(report, now) ? snapshot_take(report, INVENTORY_MAP) : NULL;
    if (map && (!history->peak || is_fuller(snapshot_fullness(map), snapshot_fullness(history->peak)))) {
        snapshot_release(history->peak);
        history->peak = snapshot_share(map);
        inventory_watch(map->inventory, report->tracker, WATCHED_PEAK);
        history_sample_locked(report);
    }
    snapshot_release(map);
}

static void on_peak_of_memory(void *core, uint64_t live_bytes)
{
    struct report *report = report_from(((struct core *)core)->device->handle);
    lock_acquire(&report->lock);
    // A peak that the tracker has told of is not mapped again, since its resources may be gone by now.
    if (live_bytes > report->history->tracked_peak)
        map_peak_locked(report, (struct fullness){live_bytes, 0});
    lock_release(&report->lock);
}

static void on_peak_of_resources(void *core, uint64_t bound_bytes)
{
    struct report *report = report_from(((struct core *)core)->device->handle);
    lock_acquire(&report->lock);
    struct usage_counts counts;
    usage_count(&report->core->allocator, report->gpu.memory.memoryHeapCount, &counts);
    report->history->tracked_peak = max_u64(report->history->tracked_peak, counts.total.live_bytes);
    map_peak_locked(report, (struct fullness){counts.total.live_bytes, bound_bytes});
    lock_release(&report->lock);
}

void history_sample_locked(struct report *report)
{
    struct usage_level heaps[ALLOCATOR_MAX_HEAPS];
    usage_sample(&report->core->allocator, heaps);
    uint64_t age = report_age(report);
    timeline_record(report->history->timeline, age, heaps);
    tracker_sample(report->tracker, age);
}

uint32_t history_sample(struct report *report)
{
    lock_acquire(&report->lock);
    history_sample_locked(report);
    uint64_t interval = report->history->timeline->interval;
    lock_release(&report->lock);

    return (uint32_t)min_u64(interval, SAMPLING_INTERVAL_MAX_MS);
}

bool history_create(struct report *report)
{
    struct history *history = calloc(1, sizeof *history);
    struct timeline *timeline = timeline_create(report->gpu.memory.memoryHeapCount);
    if (!history || !timeline) {
        free(history);
        free(timeline);
        return false;
    }
    history->timeline = timeline;
    stats_file_expand(report->device->config->stats_file, history->stats_path);
    report->history = history;
    report->core->allocator.source.peak_reached = on_peak_of_memory;
    report->tracker->peak_reached = on_peak_of_resources;
    return true;
}

void history_destroy(struct report *report)
{
    struct history *history = report->history;
    report->core->allocator.source.peak_reached = NULL;
    report->tracker->peak_reached = NULL;
    report->history = NULL;
    snapshot_release(history->peak);
    snapshot_release(history->failure);
    free(history->timeline);
    free(history);
}

void history_start_sampling(struct report *report, uint32_t (*tick)(void *report))
{
    struct platform_worker *sampler = NULL;
    int error = platform_timer_start(tick, report, &sampler);
    report->history->sampler = sampler;
    if (error)
        log_message(LOG_WARNING, "the timeline will show only peaks: cannot start a thread: %s",
                    strerror(error));
}

void history_stop_sampling(struct report *report)
{
    // Taken first, since another thread may be exiting or forking.
    struct platform_worker *sampler = atomic_exchange(&report->history->sampler, NULL);
    if (sampler)
        platform_worker_stop(sampler);
}
