#include "layer/features/statistics/history.h"

#include <stdlib.h>
#include <string.h>

#include "layer/device.h"
#include "layer/features/statistics/process.h"

// A growing program passes a new peak before every free, and a map costs time in proportion to its
// allocations. So a map is replaced when the peak has grown by this fraction, which bounds the total cost,
#define PEAK_GROWTH_DIVISOR 32
// or when the time that has passed since the last makes its cost a percent or two.
#define MAPPED_ALLOCATIONS_PER_MS 256

#define SAMPLING_INTERVAL_MAX_MS 100

static uint64_t age_of(const struct device *device)
{
    return platform_milliseconds() - device->report.started_at;
}

static bool peak_map_is_stale_locked(const struct device *device, uint64_t live_bytes)
{
    const struct snapshot *peak = device->report.history->peak;
    if (!peak)
        return true;
    uint64_t mapped_bytes = peak->usage.total.live_bytes;
    return live_bytes > mapped_bytes + mapped_bytes / PEAK_GROWTH_DIVISOR ||
           (live_bytes > mapped_bytes &&
            age_of(device) - peak->milliseconds >= peak->allocation_count / MAPPED_ALLOCATIONS_PER_MS);
}

static void map_peak(void *context, uint64_t live_bytes)
{
    struct device *device = context;
    struct history *history = device->report.history;
    // Held while the map is taken, so that other threads at the same peak wait, and do not free first.
    lock_acquire(&device->report.lock);
    struct snapshot *map = peak_map_is_stale_locked(device, live_bytes) ? snapshot_take(device, true) : NULL;
    if (map && (!history->peak || map->usage.total.live_bytes > history->peak->usage.total.live_bytes)) {
        snapshot_release(history->peak);
        history->peak = snapshot_share(map);
        history_sample_locked(device);
    }
    lock_release(&device->report.lock);
    snapshot_release(map);
}

void history_sample_locked(struct device *device)
{
    struct usage_level heaps[ALLOCATOR_MAX_HEAPS];
    usage_glance(&device->allocator, heaps);
    timeline_record(device->report.history->timeline, age_of(device), heaps);
}

static uint32_t sample_periodically(void *context)
{
    struct device *device = context;
    lock_acquire(&device->report.lock);
    history_sample_locked(device);
    uint64_t interval = device->report.history->timeline->interval;
    lock_release(&device->report.lock);
    process_checkpoint();
    return (uint32_t)min_u64(interval, SAMPLING_INTERVAL_MAX_MS);
}

bool history_create(struct device *device)
{
    struct history *history = calloc(1, sizeof *history);
    struct timeline *timeline = timeline_create(device->report.gpu.memory.memoryHeapCount);
    if (!history || !timeline) {
        free(history);
        free(timeline);
        return false;
    }
    history->timeline = timeline;
    stats_file_expand(device->config->stats_file, history->stats_path);
    device->report.history = history;
    device->allocator.source.peak_reached = map_peak;
    return true;
}

void history_destroy(struct device *device)
{
    struct history *history = device->report.history;
    device->allocator.source.peak_reached = NULL;
    device->report.history = NULL;
    snapshot_release(history->peak);
    free(history->timeline);
    free(history);
}

void history_start_sampling(struct device *device)
{
    struct platform_worker *sampler = NULL;
    int error = platform_timer_start(sample_periodically, device, &sampler);
    device->report.history->sampler = sampler;
    if (error)
        log_message(LOG_WARNING, "the timeline will show only peaks: cannot start a thread: %s",
                    strerror(error));
}

void history_stop_sampling(struct device *device)
{
    // Taken first, since another thread may be exiting or forking.
    struct platform_worker *sampler = atomic_exchange(&device->report.history->sampler, NULL);
    if (sampler)
        platform_worker_stop(sampler);
}
