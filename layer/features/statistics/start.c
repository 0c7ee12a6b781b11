// Starting and ending the statistics of a device.
#include <inttypes.h>
#include <stdlib.h>

#include "layer/base/own_commands.h"
#include "layer/features/statistics/history.h"
#include "layer/features/statistics/monitor.h"
#include "layer/features/statistics/process.h"

#define LEAKS_LOGGED 32

struct registry report_registry;

static uint32_t sample_periodically(void *context)
{
    uint32_t interval = history_sample(context);
    process_checkpoint();
    return interval;
}

void report_start(struct report *report)
{
    const struct config *config = report->device->config;
    report->started_at = platform_milliseconds();
    report->gpu.properties = report->device->physical->properties;
    report->gpu.memory = report->device->physical->memory;
    for (uint32_t heap = 0; heap < report->gpu.memory.memoryHeapCount; heap++)
        report->gpu.heap_limits[heap] = report->device->physical->budgets[heap].limit;

    bool wants_history = *config->stats_file || config->monitor || stats_file_has_launcher();
    if (wants_history && !history_create(report))
        log_message(LOG_WARNING, "out of memory: this device's statistics will not be written");
    report->monitored = config->monitor;
    process_add_device(report);
    if (report->history)
        history_start_sampling(report, sample_periodically);
    if (report->monitored)
        monitor_retain();
}

static void log_leaks(struct report *report)
{
    static const char *const kinds[] = {
        [KIND_UNKNOWN] = "",
        [KIND_BUFFER] = ", buffer",
        [KIND_LINEAR_IMAGE] = ", image",
        [KIND_OPTIMAL_IMAGE] = ", image",
        [KIND_MIXED_IMAGES] = ", image",
    };
    struct snapshot *last = snapshot_take(report, true);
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

void report_finish(struct report *report)
{
    if (report->number == 0)
        return;
    if (report->monitored)
        monitor_release();
    if (report->history)
        history_stop_sampling(report);
    if (report->device->config->report_leaks)
        log_leaks(report);
    process_remove_device(report);
    if (report->history)
        history_destroy(report);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BuildStatisticsJsonVMA(VkDevice handle, VkStatisticsJsonFlagsVMA flags,
                                                            char **json)
{
    *json = NULL;
    if (flags & ~(VkFlags)VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA)
        return misuse("vkBuildStatisticsJsonVMA", "flags has an unknown bit");
    size_t length = 0;
    enum summary_map map = flags & VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA ? MAP_NOW : MAP_NONE;
    *json = process_dump(report_from(handle), map, &length);
    return *json ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL layer_FreeStatisticsJsonVMA(VkDevice handle, char *json)
{
    (void)handle;
    free(json);
}
