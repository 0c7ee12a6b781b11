// Starting and ending the statistics of a device.
#include <inttypes.h>
#include <stdlib.h>

#include "layer/base/own_commands.h"
#include "layer/core/memory/request.h"
#include "layer/features/statistics/history.h"
#include "layer/features/statistics/launcher.h"
#include "layer/features/statistics/monitor.h"
#include "layer/features/statistics/process.h"
#include "layer/features/statistics/recorder.h"

#define LEAKS_LOGGED 32

struct registry report_registry;

static uint32_t sample_periodically(void *context)
{
    uint32_t interval = history_sample(context);
    recorder_update(context);
    process_checkpoint(context);
    return interval;
}

static void note_failure(void *context, const struct request *request, enum failure_cause cause)
{
    struct report *report = context;
    // The child of a fork has no statistics for its parent's device.
    if (report->number == 0)
        return;
    uint32_t type = request->info.memoryTypeIndex, heap = report->gpu.memory.memoryTypes[type].heapIndex;
    lock_acquire(&report->lock);
    struct usage_counts counts;
    usage_count(&report->core->allocator, report->gpu.memory.memoryHeapCount, &counts);
    const struct budget *budget = &report->core->physical->budgets[heap];
    const struct failure failure = {
        .milliseconds = report_age(report),
        .size = request->info.allocationSize,
        .type = type,
        .heap = heap,
        .cause = cause,
        .live_count = counts.heaps[heap].live_count,
        .live_bytes = counts.heaps[heap].live_bytes,
        .held_bytes = counts.heaps[heap].held_bytes,
        .limit = budget->limit,
        .process_held_bytes = budget_held(budget),
        .vram_limit = budget->group ? budget->group->limit : UINT64_MAX,
        .vram_held_bytes = budget->group ? budget_held(budget->group) : 0,
        .successes = counts.successes,
    };
    failure_log_add(&report->failures, &failure);
    recorder_copy_failures_locked(report);
    lock_release(&report->lock);
    recorder_update(report);
    process_save_failure(report, counts.total.live_bytes);
}

static void read_gpu_facts(const struct device *device, struct gpu_facts *gpu)
{
    const struct physical_device *physical = device->physical;
    const struct instance *instance = physical->instance;
    gpu->properties = physical->properties;
    gpu->memory = physical->memory;
    gpu->limits = physical->limits;
    gpu->only_reports_limits = device->config->limit_mode_is_report;
    VkPhysicalDeviceFeatures features;
    instance->next.GetPhysicalDeviceFeatures(physical->handle, &features);
    gpu->can_auto_defragment =
        features.sparseBinding && device->capabilities.pools && device->capabilities.one_physical_device;
    gpu->auto_defragments = device->config->auto_defragment;
    gpu->can_take_over = !unpooled_dedication_obstacle(device);
    gpu->takes_over = device->config->take_over;
    gpu->overflows = device->config->overflow_to_host;
}

void report_start(struct report *report, struct device_commands *commands)
{
    const struct config *config = report->device->config;
    report->started_at = report->tracker->started_at;
    read_gpu_facts(report->device, &report->gpu);
    program_identify(&report->program, report->device->physical->instance->application);
    report->observer = (struct observer){.context = report, .failed = note_failure};
    observers_add(&report->core->observers, &report->observer);

    bool wants_history = *config->stats_file || config->monitor || launcher_is_present();
    if (wants_history && !history_create(report))
        log_message(LOG_WARNING, "out of memory: this device's statistics will not be written");
    report->monitored = config->monitor;
    process_add_device(report);
    if (launcher_is_present())
        recorder_start(report, commands);
    process_checkpoint(report);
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
    struct snapshot *last = snapshot_take(report, INVENTORY_MAP);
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
    recorder_stop(report);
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
