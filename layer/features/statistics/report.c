#include "layer/features/statistics/report.h"

#include <inttypes.h>
#include <string.h>

#include "layer/device.h"
#include "layer/features/statistics/history.h"
#include "layer/features/statistics/monitor.h"
#include "layer/features/statistics/process.h"

#define LEAKS_LOGGED 32

void report_start(struct device *device)
{
    struct report *report = &device->report;
    const struct config *config = device->config;
    report->started_at = platform_milliseconds();
    report->gpu.properties = device->physical->properties;
    report->gpu.memory = device->physical->memory;
    for (uint32_t heap = 0; heap < report->gpu.memory.memoryHeapCount; heap++)
        report->gpu.heap_limits[heap] = device->physical->budgets[heap].limit;

    bool wants_history = *config->stats_file || config->monitor || stats_file_has_launcher();
    if (wants_history && !history_create(device))
        log_message(LOG_WARNING, "out of memory: this device's statistics will not be written");
    report->monitored = config->monitor;
    process_add_device(device);
    if (report->history)
        history_start_sampling(device);
    if (report->monitored)
        monitor_retain();
}

static void log_leaks(struct device *device)
{
    static const char *const kinds[] = {
        [KIND_UNKNOWN] = "",
        [KIND_BUFFER] = ", buffer",
        [KIND_LINEAR_IMAGE] = ", image",
        [KIND_OPTIMAL_IMAGE] = ", image",
        [KIND_MIXED_IMAGES] = ", image",
    };
    struct snapshot *last = snapshot_take(device, true);
    if (!last) {
        log_message(LOG_WARNING, "out of memory for the list of leaks");
        return;
    }
    const struct usage *total = &last->usage.total;
    if (total->live_count > 0)
        log_message(LOG_WARNING, "%" PRIu64 " allocation%s leaked, %" PRIu64 " bytes in all",
                    total->live_count, total->live_count == 1 ? "" : "s", total->live_bytes);
    const struct snapshot_allocation *largest[LEAKS_LOGGED];
    size_t count = snapshot_largest(last, largest, LEAKS_LOGGED);
    for (size_t i = 0; i < count; i++) {
        const char *name = snapshot_name(last, largest[i]->name);
        log_message(LOG_WARNING, "leak: %" PRIu64 " bytes, memory type %u%s%s%s", largest[i]->size,
                    largest[i]->type, kinds[largest[i]->kind], name ? ": " : "", name ? name : "");
    }
    if (total->live_count > count)
        log_message(LOG_WARNING, "and %" PRIu64 " more, none larger", total->live_count - count);
    snapshot_release(last);
}

void report_finish(struct device *device)
{
    struct report *report = &device->report;
    if (report->number == 0)
        return;
    if (report->monitored)
        monitor_release();
    if (report->history)
        history_stop_sampling(device);
    if (device->config->report_leaks)
        log_leaks(device);
    process_remove_device(device);
    if (report->history)
        history_destroy(device);
}

VkResult report_build_dump(struct device *device, bool with_map, char **json, size_t *length)
{
    *json = process_dump(device, with_map ? MAP_NOW : MAP_NONE, length);
    return *json ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

void report_add_moves(struct device *device, uint64_t allocations, uint64_t bytes, uint64_t released_bytes)
{
    struct defragmentation_figures *figures = &device->report.defragmentation;
    lock_acquire(&device->report.lock);
    figures->attempted = true;
    figures->moved_allocations += allocations;
    figures->moved_bytes += bytes;
    figures->released_bytes += released_bytes;
    lock_release(&device->report.lock);
}

void report_set_pinned(struct device *device, const struct pinned_figure *pinned, uint32_t count)
{
    struct defragmentation_figures *figures = &device->report.defragmentation;
    lock_acquire(&device->report.lock);
    figures->attempted = true;
    figures->pinned_count = count < REPORT_MAX_PIN_REASONS ? count : REPORT_MAX_PIN_REASONS;
    memcpy(figures->pinned, pinned, figures->pinned_count * sizeof *pinned);
    lock_release(&device->report.lock);
}
