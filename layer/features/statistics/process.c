#include "layer/features/statistics/process.h"

#include <stdlib.h>
#include <string.h>

#include "layer/features/statistics/dump.h"
#include "layer/features/statistics/history.h"
#include "layer/features/statistics/launcher.h"
#include "layer/features/statistics/recorder.h"
#include "layer/features/statistics/stats_file.h"

// Checkpoints start soon, for a program that crashes early, and then take at most a percent of one thread.
#define CHECKPOINT_FIRST_MS 50
#define CHECKPOINT_INTERVAL_MS 1000
#define CHECKPOINT_COST_FACTOR 100
// Some programs fail and retry hundreds of times. After the first few, a failure is saved only if that takes
// at most 2% of the thread's time, or if the program has grown by a fraction, which bounds the total too.
#define FAILURES_ALWAYS_SAVED FAILURES_KEPT
#define FAILURE_INTERVAL_MS 100
#define FAILURE_COST_FACTOR 50
#define FAILURE_GROWTH_DIVISOR 16
// The wait at exit is only to get past a thread that is stuck, so a large dump has many times what it needs.
#define EXIT_TIMEOUT_MS 5000
#define EXIT_RECORDS_PER_MS 25
// Any further GPUs count as the last.
#define GPUS_MAX 16

struct gpu_summary {
    const struct gpu *gpu;
    struct summary *featured; // for stats_file
    // Of the devices that are gone, the launcher needs the dump of only this one.
    uint32_t kept_device;
    struct weight kept_weight;
};

// The lock comes before a report's and the allocator's. An allocation takes it only when it has failed.
static struct process {
    struct lock lock;
    struct report *devices;
    uint32_t devices_made;
    struct totals finished;
    struct gpu_summary gpus[GPUS_MAX];
    uint32_t gpu_count;
    char featured_path[PLATFORM_PATH_MAX];
    bool exiting;
} process;

static struct totals totals_locked(void)
{
    struct totals totals = process.finished;
    for (struct report *report = process.devices; report; report = report->next)
        totals_add_device(&totals, report, DEVICE_RUNNING);
    return totals;
}

static struct weight weight_of(const struct totals *totals)
{
    return (struct weight){totals->failed > 0, totals->peak_held_bytes};
}

static void forget_featured_locked(void)
{
    for (uint32_t i = 0; i < process.gpu_count; i++) {
        summary_release(process.gpus[i].featured);
        process.gpus[i].featured = NULL;
    }
}

// Takes over the summary. The file features one device, and has the other GPUs' within it.
static void write_stats_file_locked(const struct report *report, struct summary *summary,
                                    const struct totals *totals)
{
    const char *path = report->history->stats_path;
    if (strcmp(path, process.featured_path) != 0)
        forget_featured_locked();
    memcpy(process.featured_path, path, sizeof process.featured_path);
    struct summary **featured = &process.gpus[report->gpu_number].featured;
    if (!*featured || weight_reaches(weight_of(&summary->totals), weight_of(&(*featured)->totals))) {
        summary_release(*featured);
        *featured = summary;
    } else {
        summary_release(summary);
    }

    const struct summary *all[GPUS_MAX];
    size_t count = 0;
    for (uint32_t i = 0; i < process.gpu_count; i++) {
        const struct summary *next = process.gpus[i].featured;
        if (!next)
            continue;
        size_t at = count++;
        for (; at > 0 && weight_reaches(weight_of(&next->totals), weight_of(&all[at - 1]->totals)); at--)
            all[at] = all[at - 1];
        all[at] = next;
    }
    size_t length = 0;
    char *json = dump_format(all, count, totals, &length);
    stats_file_write(path, json, length);
    free(json);
}

// Returns whether the launcher needs the dump of this device, which has just been destroyed.
static bool keep_for_launcher_locked(const struct report *report, struct weight weight)
{
    struct gpu_summary *gpu = &process.gpus[report->gpu_number];
    bool kept = !gpu->kept_device || weight_reaches(weight, gpu->kept_weight);
    launcher_remove_dump(kept ? gpu->kept_device : report->number);
    if (kept) {
        gpu->kept_device = report->number;
        gpu->kept_weight = weight;
    }
    return kept;
}

static void write_for_launcher_locked(const struct report *report, const struct summary *summary,
                                      const struct totals *totals, bool essential)
{
    if (summary && summary->state == DEVICE_DESTROYED &&
        !keep_for_launcher_locked(report, weight_of(&summary->totals)))
        return;
    size_t length = 0;
    char *json = summary ? dump_format(&summary, 1, totals, &length) : NULL;
    launcher_write_dump(report->number, json, length, essential);
    free(json);
}

// Returns the milliseconds that it took.
static uint64_t save_locked(struct report *report, enum device_state state, enum summary_map map)
{
    struct history *history = report->history;
    uint64_t start = platform_milliseconds();
    struct summary *summary = summary_take(report, state, map);
    struct totals totals = totals_locked();
    bool has_new_failures = summary && summary->failures.count != history->failures_saved;
    if (summary)
        history->failures_saved = summary->failures.count;
    if (report->recorder.record)
        write_for_launcher_locked(report, summary, &totals,
                                  state != DEVICE_RUNNING || has_new_failures || !history->next_checkpoint);

    if (!*history->stats_path || (state == DEVICE_RUNNING && !has_new_failures))
        summary_release(summary);
    else if (summary)
        write_stats_file_locked(report, summary, &totals);
    else
        stats_file_write(history->stats_path, NULL, 0);
    return platform_milliseconds() - start;
}

static bool is_saved(const struct report *report)
{
    return report->history && (*report->history->stats_path || report->recorder.record);
}

static void conclude_locked(struct report *report, enum device_state state)
{
    if (is_saved(report))
        save_locked(report, state, MAP_OUTCOME);
    recorder_set_state(report, state);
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
static _Atomic uint64_t most_records; // that any tracker was seen to have
static atomic_bool exit_begun;

// A program may exit from a signal handler or an allocation callback, with one of the layer's locks held.
// So another thread does the work, and the exit goes on without it if it is stuck.
static void handle_exit(void)
{
    if (!devices_with_history || atomic_exchange(&exit_begun, true))
        return;
    uint32_t timeout = (uint32_t)(EXIT_TIMEOUT_MS + most_records / EXIT_RECORDS_PER_MS);
    int error = platform_run_bounded(conclude_remaining_devices, timeout);
    if (error)
        log_message(LOG_WARNING, "no statistics were written at exit: %s", platform_error_text(error));
}

// The child starts afresh, so that it does not overwrite the parent's files with old figures.
static void handle_fork(void)
{
    for (struct report *report = process.devices; report; report = report->next) {
        struct history *history = report->history;
        if (history && history->sampler)
            platform_worker_abandon(history->sampler);
        if (history)
            history->sampler = NULL;
        report->core->allocator.source.peak_reached = NULL;
        report->tracker->peak_reached = NULL;
        report->tracker->mirror = NULL;
        report->recorder.record = NULL;
        report->number = 0;
    }
    // If another thread had the lock, it may have been replacing a summary.
    if (lock_try(&process.lock))
        forget_featured_locked();
    memset(&process, 0, sizeof process);
    devices_with_history = 0;
    exit_begun = false;
}

static uint32_t number_gpu_locked(const struct gpu *gpu)
{
    for (uint32_t i = 0; i < process.gpu_count; i++)
        if (process.gpus[i].gpu == gpu || i == GPUS_MAX - 1)
            return i;
    process.gpus[process.gpu_count].gpu = gpu;
    return process.gpu_count++;
}

void process_add_device(struct report *report)
{
    static atomic_flag fork_handled = ATOMIC_FLAG_INIT, exit_handled = ATOMIC_FLAG_INIT;
    if (!atomic_flag_test_and_set(&fork_handled) && platform_on_fork(handle_fork) != 0)
        atomic_flag_clear(&fork_handled);
    if (report->history && !atomic_flag_test_and_set(&exit_handled) && platform_on_exit(handle_exit) != 0)
        atomic_flag_clear(&exit_handled);

    lock_acquire(&process.lock);
    report->number = ++process.devices_made;
    report->gpu_number = number_gpu_locked(report->device->physical->gpu);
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

static struct report *largest_monitored_locked(void)
{
    struct report *largest = NULL;
    uint64_t most = 0;
    for (struct report *report = process.devices; report; report = report->next) {
        struct totals totals = {0};
        totals_add_device(&totals, report, DEVICE_RUNNING);
        if (report->monitored && (!largest || totals.peak_held_bytes > most)) {
            largest = report;
            most = totals.peak_held_bytes;
        }
    }
    return largest;
}

void process_checkpoint(struct report *report)
{
    if (!is_saved(report))
        return;
    struct history *history = report->history;
    // The sampler must not wait, since the thread that has the lock may be waiting for the sampler to stop.
    if (!history->next_checkpoint)
        lock_acquire(&process.lock);
    else if (!lock_try(&process.lock))
        return;
    most_records = max_u64(most_records, tracker_record_count(report->tracker));
    uint64_t now = platform_milliseconds();
    if (now >= history->next_checkpoint) {
        bool has_news =
            report->recorder.record || report->core->allocations.failures != history->failures_saved;
        uint64_t cost = has_news && !process.exiting ? save_locked(report, DEVICE_RUNNING, MAP_OUTCOME) : 0;
        history->checkpoint_interval =
            min_u64(max_u64(2 * history->checkpoint_interval, CHECKPOINT_FIRST_MS), CHECKPOINT_INTERVAL_MS);
        history->next_checkpoint = now + max_u64(history->checkpoint_interval, CHECKPOINT_COST_FACTOR * cost);
    }
    lock_release(&process.lock);
}

void process_save_failure(struct report *report, uint64_t live_bytes)
{
    if (!is_saved(report))
        return;
    struct history *history = report->history;
    lock_acquire(&process.lock);
    uint64_t now = platform_milliseconds(), most = history->most_at_saved_failure;
    bool is_due = history->failure_saves < FAILURES_ALWAYS_SAVED || now >= history->next_failure_save ||
                  live_bytes > most + most / FAILURE_GROWTH_DIVISOR;
    if (is_due && !process.exiting) {
        uint64_t cost = save_locked(report, DEVICE_RUNNING, MAP_FAILURE);
        history->failure_saves++;
        history->most_at_saved_failure = max_u64(most, live_bytes);
        history->next_failure_save = now + max_u64(FAILURE_INTERVAL_MS, FAILURE_COST_FACTOR * cost);
    }
    lock_release(&process.lock);
}

char *process_dump(struct report *report, enum summary_map map, size_t *length)
{
    lock_acquire(&process.lock);
    if (!report)
        report = largest_monitored_locked();
    struct summary *summary = report ? summary_take(report, DEVICE_RUNNING, map) : NULL;
    struct totals totals = totals_locked();
    lock_release(&process.lock);

    char *json = summary ? dump_format(&(const struct summary *){summary}, 1, &totals, length) : NULL;
    summary_release(summary);
    return json;
}
