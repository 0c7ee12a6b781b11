#include "layer/features/statistics/process.h"

#include <stdlib.h>
#include <string.h>

#include "layer/device.h"
#include "layer/features/statistics/dump.h"
#include "layer/features/statistics/history.h"
#include "layer/features/statistics/monitor.h"

// Checkpoints start soon, for a program that crashes early, and then take at most a percent of one thread.
#define CHECKPOINT_FIRST_MS 50
#define CHECKPOINT_INTERVAL_MS 1000
#define CHECKPOINT_COST_FACTOR 100
#define EXIT_PATIENCE_MS 5000

// The lock comes before a report's and the allocator's. Allocating and freeing never take it.
static struct process {
    struct lock lock;
    struct device *devices;
    uint32_t devices_made;
    struct totals finished;
    // Programs probe the GPU with short-lived devices, so a file features the largest and not the last.
    struct portrait *featured;
    char featured_path[PLATFORM_PATH_MAX];
    uint64_t next_checkpoint, checkpoint_interval;
    bool exiting;
} process;

static struct totals totals_locked(void)
{
    struct totals totals = process.finished;
    for (struct device *device = process.devices; device; device = device->report.next)
        totals_add_device(&totals, device, DEVICE_RUNNING);
    return totals;
}

static void write_locked(const struct portrait *portrait, const char *path)
{
    struct totals totals = totals_locked();
    size_t length = 0;
    char *json = portrait ? dump_format(portrait, &totals, &length) : NULL;
    stats_file_write(path, json, length);
    free(json);
}

static bool outweighs_featured_locked(const struct portrait *portrait)
{
    return !process.featured || portrait->totals.peak_held_bytes >= process.featured->totals.peak_held_bytes;
}

static void conclude_locked(struct device *device, enum device_state state)
{
    if (!device->report.history)
        return;
    const char *path = device->report.history->stats_path;
    if (!*path && !stats_file_has_launcher())
        return;
    struct portrait *portrait = portrait_take(device, state, MAP_PEAK);
    if (portrait && (outweighs_featured_locked(portrait) || strcmp(path, process.featured_path) != 0)) {
        portrait_release(process.featured);
        process.featured = portrait;
        memcpy(process.featured_path, path, sizeof process.featured_path);
    } else {
        portrait_release(portrait);
    }
    write_locked(portrait ? process.featured : NULL, path);
}

static void conclude_remaining_devices(void)
{
    lock_acquire(&process.lock);
    process.exiting = true;
    for (struct device *device = process.devices; device; device = device->report.next) {
        // The exit handlers that follow may unmap the host memory that the program gave the device.
        if (device->report.history)
            history_stop_sampling(device);
        conclude_locked(device, DEVICE_EXITED);
    }
    lock_release(&process.lock);
}

static atomic_uint devices_with_history;

// A program may exit from a signal handler or an allocation callback, with one of the layer's locks held.
// So another thread does the work, and the exit goes on without it if it is stuck.
static void handle_exit(void)
{
    int error = devices_with_history ? platform_run_bounded(conclude_remaining_devices, EXIT_PATIENCE_MS) : 0;
    if (error)
        log_message(LOG_WARNING, "no statistics were written at exit: %s", strerror(error));
}

// The child starts afresh, so that its exit does not overwrite the parent's file with old figures.
static void handle_fork(void)
{
    for (struct device *device = process.devices; device; device = device->report.next) {
        struct history *history = device->report.history;
        if (history && history->sampler)
            platform_worker_abandon(history->sampler);
        if (history)
            history->sampler = NULL;
        device->allocator.source.peak_reached = NULL;
        device->report.number = 0;
    }
    // If another thread had the lock, it may have been replacing the portrait.
    if (lock_try(&process.lock))
        portrait_release(process.featured);
    memset(&process, 0, sizeof process);
    devices_with_history = 0;
    monitor_forget();
}

void process_add_device(struct device *device)
{
    static atomic_flag fork_handled = ATOMIC_FLAG_INIT, exit_handled = ATOMIC_FLAG_INIT;
    if (!atomic_flag_test_and_set(&fork_handled) && platform_on_fork(handle_fork) != 0)
        atomic_flag_clear(&fork_handled);
    if (device->report.history && !atomic_flag_test_and_set(&exit_handled) && atexit(handle_exit) != 0)
        atomic_flag_clear(&exit_handled);

    lock_acquire(&process.lock);
    device->report.number = ++process.devices_made;
    device->report.next = process.devices;
    process.devices = device;
    devices_with_history += device->report.history != NULL;
    lock_release(&process.lock);
}

void process_remove_device(struct device *device)
{
    lock_acquire(&process.lock);
    struct device **link = &process.devices;
    while (*link != device)
        link = &(*link)->report.next;
    *link = device->report.next;
    devices_with_history -= device->report.history != NULL;
    totals_add_device(&process.finished, device, DEVICE_DESTROYED);
    conclude_locked(device, DEVICE_DESTROYED);
    lock_release(&process.lock);
}

static struct device *largest_device_locked(bool only_monitored)
{
    struct device *largest = NULL;
    uint64_t most = 0;
    for (struct device *device = process.devices; device; device = device->report.next) {
        struct totals totals = {0};
        totals_add_device(&totals, device, DEVICE_RUNNING);
        if ((device->report.monitored || !only_monitored) && (!largest || totals.peak_held_bytes > most)) {
            largest = device;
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
    struct device *device =
        start < process.next_checkpoint || process.exiting ? NULL : largest_device_locked(false);
    if (device) {
        struct portrait *portrait = portrait_take(device, DEVICE_RUNNING, MAP_PEAK);
        if (portrait)
            write_locked(outweighs_featured_locked(portrait) ? portrait : process.featured, "");
        portrait_release(portrait);
        process.checkpoint_interval =
            min_u64(max_u64(2 * process.checkpoint_interval, CHECKPOINT_FIRST_MS), CHECKPOINT_INTERVAL_MS);
        uint64_t cost = platform_milliseconds() - start;
        process.next_checkpoint = start + max_u64(process.checkpoint_interval, CHECKPOINT_COST_FACTOR * cost);
    }
    lock_release(&process.lock);
}

char *process_dump(struct device *device, enum portrait_map map, size_t *length)
{
    lock_acquire(&process.lock);
    if (!device)
        device = largest_device_locked(true);
    struct portrait *portrait = device ? portrait_take(device, DEVICE_RUNNING, map) : NULL;
    struct totals totals = totals_locked();
    lock_release(&process.lock);

    char *json = portrait ? dump_format(portrait, &totals, length) : NULL;
    portrait_release(portrait);
    return json;
}
