#include "layer/features/statistics/process.h"

#include <stdlib.h>
#include <string.h>

#include "layer/features/statistics/dump.h"
#include "layer/features/statistics/history.h"

// Checkpoints start soon, for a program that crashes early, and then take at most a percent of one thread.
#define CHECKPOINT_FIRST_MS 50
#define CHECKPOINT_INTERVAL_MS 1000
#define CHECKPOINT_COST_FACTOR 100
#define EXIT_TIMEOUT_MS 5000

// The lock comes before a report's and the allocator's. Allocating and freeing never take it.
static struct process {
    struct lock lock;
    struct report *devices;
    uint32_t devices_made;
    struct totals finished;
    // Programs probe the GPU with short-lived devices, so a file features the largest and not the last.
    struct summary *featured;
    char featured_path[PLATFORM_PATH_MAX];
    uint64_t next_checkpoint, checkpoint_interval;
    bool exiting;
} process;

static struct totals totals_locked(void)
{
    struct totals totals = process.finished;
    for (struct report *report = process.devices; report; report = report->next)
        totals_add_device(&totals, report, DEVICE_RUNNING);
    return totals;
}

static void write_locked(const struct summary *summary, const char *path)
{
    struct totals totals = totals_locked();
    size_t length = 0;
    char *json = summary ? dump_format(summary, &totals, &length) : NULL;
    stats_file_write(path, json, length);
    free(json);
}

static bool outweighs_featured_locked(const struct summary *summary)
{
    return !process.featured || summary->totals.peak_held_bytes >= process.featured->totals.peak_held_bytes;
}

static void conclude_locked(struct report *report, enum device_state state)
{
    if (!report->history)
        return;
    const char *path = report->history->stats_path;
    if (!*path && !stats_file_has_launcher())
        return;
    struct summary *summary = summary_take(report, state, MAP_PEAK);
    if (summary && (outweighs_featured_locked(summary) || strcmp(path, process.featured_path) != 0)) {
        summary_release(process.featured);
        process.featured = summary;
        memcpy(process.featured_path, path, sizeof process.featured_path);
    } else {
        summary_release(summary);
    }
    write_locked(summary ? process.featured : NULL, path);
}

static void conclude_remaining_devices(void)
{
    lock_acquire(&process.lock);
    process.exiting = true;
    for (struct report *report = process.devices; report; report = report->next) {
        // The exit handlers that follow may unmap the host memory that the program gave the device.
        if (report->history)
            history_stop_sampling(report);
        conclude_locked(report, DEVICE_EXITED);
    }
    lock_release(&process.lock);
}

static atomic_uint devices_with_history;

// A program may exit from a signal handler or an allocation callback, with one of the layer's locks held.
// So another thread does the work, and the exit goes on without it if it is stuck.
static void handle_exit(void)
{
    int error = devices_with_history ? platform_run_bounded(conclude_remaining_devices, EXIT_TIMEOUT_MS) : 0;
    if (error)
        log_message(LOG_WARNING, "no statistics were written at exit: %s", strerror(error));
}

// The child starts afresh, so that its exit does not overwrite the parent's file with old figures.
static void handle_fork(void)
{
    for (struct report *report = process.devices; report; report = report->next) {
        struct history *history = report->history;
        if (history && history->sampler)
            platform_worker_abandon(history->sampler);
        if (history)
            history->sampler = NULL;
        report->core->allocator.source.peak_reached = NULL;
        report->number = 0;
    }
    // If another thread had the lock, it may have been replacing the summary.
    if (lock_try(&process.lock))
        summary_release(process.featured);
    memset(&process, 0, sizeof process);
    devices_with_history = 0;
}

void process_add_device(struct report *report)
{
    static atomic_flag fork_handled = ATOMIC_FLAG_INIT, exit_handled = ATOMIC_FLAG_INIT;
    if (!atomic_flag_test_and_set(&fork_handled) && platform_on_fork(handle_fork) != 0)
        atomic_flag_clear(&fork_handled);
    if (report->history && !atomic_flag_test_and_set(&exit_handled) && atexit(handle_exit) != 0)
        atomic_flag_clear(&exit_handled);

    lock_acquire(&process.lock);
    report->number = ++process.devices_made;
    report->next = process.devices;
    process.devices = report;
    devices_with_history += report->history != NULL;
    lock_release(&process.lock);
}

void process_remove_device(struct report *report)
{
    lock_acquire(&process.lock);
    struct report **link = &process.devices;
    while (*link != report)
        link = &(*link)->next;
    *link = report->next;
    devices_with_history -= report->history != NULL;
    totals_add_device(&process.finished, report, DEVICE_DESTROYED);
    conclude_locked(report, DEVICE_DESTROYED);
    lock_release(&process.lock);
}

static struct report *largest_device_locked(bool only_monitored)
{
    struct report *largest = NULL;
    uint64_t most = 0;
    for (struct report *report = process.devices; report; report = report->next) {
        struct totals totals = {0};
        totals_add_device(&totals, report, DEVICE_RUNNING);
        if ((report->monitored || !only_monitored) && (!largest || totals.peak_held_bytes > most)) {
            largest = report;
            most = totals.peak_held_bytes;
        }
    }
    return largest;
}

void process_checkpoint(void)
{
    if (!stats_file_has_launcher() || !lock_try(&process.lock))
        return;
    uint64_t start = platform_milliseconds();
    struct report *report =
        start < process.next_checkpoint || process.exiting ? NULL : largest_device_locked(false);
    if (report) {
        struct summary *summary = summary_take(report, DEVICE_RUNNING, MAP_PEAK);
        if (summary)
            write_locked(outweighs_featured_locked(summary) ? summary : process.featured, "");
        summary_release(summary);
        process.checkpoint_interval =
            min_u64(max_u64(2 * process.checkpoint_interval, CHECKPOINT_FIRST_MS), CHECKPOINT_INTERVAL_MS);
        uint64_t cost = platform_milliseconds() - start;
        process.next_checkpoint = start + max_u64(process.checkpoint_interval, CHECKPOINT_COST_FACTOR * cost);
    }
    lock_release(&process.lock);
}

char *process_dump(struct report *report, enum summary_map map, size_t *length)
{
    lock_acquire(&process.lock);
    if (!report)
        report = largest_device_locked(true);
    struct summary *summary = report ? summary_take(report, DEVICE_RUNNING, map) : NULL;
    struct totals totals = totals_locked();
    lock_release(&process.lock);

    char *json = summary ? dump_format(summary, &totals, length) : NULL;
    summary_release(summary);
    return json;
}
