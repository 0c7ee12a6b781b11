#include "layer/features/statistics/history.h"

#include <stdlib.h>
#include <string.h>

#include "layer/features/statistics/stats_file.h"

// A growing program passes a new peak before every free, and a map costs time in proportion to its
// allocations. So a map is replaced when the peak has grown by this fraction, which bounds the total cost,
#define PEAK_GROWTH_DIVISOR 32
// or when the time that has passed since the last makes its cost a percent or two.
#define MAPPED_ALLOCATIONS_PER_MS 256

#define SAMPLING_INTERVAL_MAX_MS 100

static bool peak_map_is_stale_locked(const struct report *report, uint64_t live_bytes)
{
    const struct snapshot *peak = report->history->peak;
    if (!peak)
        return true;
    uint64_t mapped_bytes = peak->usage.total.live_bytes;
    return live_bytes > mapped_bytes + mapped_bytes / PEAK_GROWTH_DIVISOR ||
           (live_bytes > mapped_bytes &&
            report_age(report) - peak->milliseconds >= peak->allocation_count / MAPPED_ALLOCATIONS_PER_MS);
}

static void map_peak(void *context, uint64_t live_bytes)
{
    struct report *report = report_from(((struct core *)context)->device->handle);
    struct history *history = report->history;
    // Held while the map is taken, so that other threads at the same peak wait, and do not free first.
    lock_acquire(&report->lock);
    struct snapshot *map = peak_map_is_stale_locked(report, live_bytes) ? snapshot_take(report, true) : NULL;
    if (map && (!history->peak || map->usage.total.live_bytes > history->peak->usage.total.live_bytes)) {
        snapshot_release(history->peak);
        history->peak = snapshot_share(map);
        history_sample_locked(report);
    }
    lock_release(&report->lock);
    snapshot_release(map);
}

void history_sample_locked(struct report *report)
{
    struct usage_level heaps[ALLOCATOR_MAX_HEAPS];
    usage_sample(&report->core->allocator, heaps);
    timeline_record(report->history->timeline, report_age(report), heaps);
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
    report->core->allocator.source.peak_reached = map_peak;
    return true;
}

void history_destroy(struct report *report)
{
    struct history *history = report->history;
    report->core->allocator.source.peak_reached = NULL;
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
