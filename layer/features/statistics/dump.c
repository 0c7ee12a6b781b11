#include "layer/features/statistics/dump.h"

#include <stdio.h>

#include "layer/base/platform.h"
#include "layer/features/statistics/dump_map.h"
#include "layer/features/statistics/dump_resources.h"
#include "layer/features/statistics/protocol.h"

#define LEAKS_LISTED 100

#define WRITE_FIGURE(key, member) writer_number(writer, key, figures->member);

static void write_program(struct json_writer *writer, const struct summary *summary)
{
    static const char *const asked[2][2] = {{"never", "images"}, {"buffers", "both"}};
    const struct program *program = &summary->program;
    writer_open_line(writer, "Program", '{');
    writer_string(writer, "Name", program->name);
    writer_string(writer, "Executable", program->executable);
    if (*program->application)
        writer_string(writer, "Application", program->application);
    writer_number(writer, "ProcessId", platform_process_id());
    writer_string(writer, "AsksAboutDedication",
                  asked[summary->asked_about_dedication[RESOURCE_BUFFER]]
                       [summary->asked_about_dedication[RESOURCE_IMAGE]]);
    writer_close(writer, '}');
}

static void write_settings(struct json_writer *writer, const struct gpu_facts *gpu)
{
    writer_open_line(writer, "Settings", '{');
    writer_string(writer, "limit_mode", gpu->only_reports_limits ? "report" : "enforce");
    writer_string(writer, "overflow_to_host", gpu->overflows ? "on" : "off");
    writer_string(writer, "auto_defragment",
                  !gpu->can_auto_defragment ? "unsupported"
                  : gpu->auto_defragments   ? "on"
                                            : "off");
    writer_string(writer, "take_over", !gpu->can_take_over ? "unsupported" : gpu->takes_over ? "on" : "off");
    writer_close(writer, '}');
}

static void write_requests(struct json_writer *writer, const struct totals *figures)
{
    writer_open_line(writer, "Untouched", '{');
    for (unsigned reason = 0; reason < UNPOOLED_REASON_COUNT; reason++)
        if (figures->unpooled[reason])
            writer_number(writer, unpooled_reason_name(reason), figures->unpooled[reason]);
    writer_close(writer, '}');
    REQUEST_FIGURES(WRITE_FIGURE)
}

static void write_process(struct json_writer *writer, const struct totals *figures)
{
    writer_open(writer, "Process", '{');
    write_requests(writer, figures);
    PROCESS_FIGURES(WRITE_FIGURE)
    writer_close(writer, '}');
}

static void write_figures(struct json_writer *writer, const struct usage *figures)
{
    uint64_t shared_blocks = figures->blocks_acquired - figures->sole_blocks_acquired;
    LEVEL_FIGURES(WRITE_FIGURE)
    writer_number(writer, "LargestFreeRange", figures->largest_free);
    writer_number(writer, "DriverCallsSaved", figures->served - min_u64(figures->served, shared_blocks));
}

static void write_device(struct json_writer *writer, const struct summary *summary)
{
    static const char *const states[] = {
        [DEVICE_RUNNING] = "running", [DEVICE_EXITED] = "exited", [DEVICE_DESTROYED] = "destroyed"};
    const struct snapshot *present = summary->present;
    writer_open(writer, "Device", '{');
    writer_number(writer, "Number", summary->number);
    writer_string(writer, "State", states[summary->state]);
    writer_number(writer, "Milliseconds", present->milliseconds);
    if (summary->gpu.limits.vram != UINT64_MAX)
        writer_number(writer, "VramLimitBytes", summary->gpu.limits.vram);

    writer_open(writer, "Total", '{');
    write_requests(writer, &summary->totals);
    writer_number(writer, "AllocationsLost", summary->lost_allocations);
    write_figures(writer, &present->usage.total);
    writer_close(writer, '}');

    writer_open(writer, "Heaps", '[');
    for (uint32_t heap = 0; heap < summary->gpu.memory.memoryHeapCount; heap++) {
        writer_open_line(writer, NULL, '{');
        writer_number(writer, "Heap", heap);
        if (summary->gpu.limits.most[heap] != UINT64_MAX)
            writer_number(writer, "LimitBytes", summary->gpu.limits.most[heap]);
        write_figures(writer, &present->usage.heaps[heap]);
        writer_close(writer, '}');
    }
    writer_close(writer, ']');

    writer_open(writer, "Types", '[');
    for (uint32_t type = 0; type < summary->gpu.memory.memoryTypeCount; type++) {
        writer_open_line(writer, NULL, '{');
        writer_number(writer, "MemoryType", type);
        writer_number(writer, "Heap", summary->gpu.memory.memoryTypes[type].heapIndex);
        write_figures(writer, &present->usage.types[type]);
        writer_close(writer, '}');
    }
    writer_close(writer, ']');

    writer_open(writer, "Pools", '[');
    for (size_t i = 0; i < present->pool_count; i++) {
        const struct snapshot_pool *pool = &present->pools[i];
        writer_open_line(writer, NULL, '{');
        writer_number(writer, "MemoryType", pool->type);
        if (pool->custom)
            writer_string(writer, "Name", pool->name ? snapshot_name(present, pool->name) : "");
        write_figures(writer, &pool->usage);
        writer_close(writer, '}');
    }
    writer_close(writer, ']');
    writer_close(writer, '}');
}

static void write_timeline(struct json_writer *writer, const struct timeline *timeline)
{
    writer_open(writer, "Timeline", '{');
    writer_number(writer, "IntervalMilliseconds", timeline->interval);
    writer_open(writer, "Heaps", '[');
    for (uint32_t index = 0; index < timeline->heap_count; index++) {
        const struct timeline_heap *heap = &timeline->heaps[index];
        if (heap->last.peak_held_bytes == 0)
            continue;
        writer_open(writer, NULL, '{');
        writer_number(writer, "Heap", index);
        writer_open_line(writer, "LiveBytes", '[');
        for (uint32_t i = 0; i < timeline->count; i++)
            writer_number(writer, NULL, heap->samples[i].live_bytes);
        writer_close(writer, ']');
        writer_open_line(writer, "HeldBytes", '[');
        for (uint32_t i = 0; i < timeline->count; i++)
            writer_number(writer, NULL, heap->samples[i].held_bytes);
        writer_close(writer, ']');
        writer_close(writer, '}');
    }
    writer_close(writer, ']');
    writer_close(writer, '}');
}

static void write_leaks(struct json_writer *writer, const struct summary *summary, uint32_t live_groups)
{
    const struct snapshot *last = summary->present;
    const struct snapshot_allocation *largest[LEAKS_LISTED];
    size_t count = snapshot_largest(last, largest, LEAKS_LISTED);
    writer_open(writer, "Leaks", '{');
    writer_number(writer, "Allocations", last->usage.total.live_count);
    writer_number(writer, "Bytes", last->usage.total.live_bytes);
    writer_open(writer, "Largest", '[');
    for (size_t i = 0; i < count; i++) {
        writer_open_line(writer, NULL, '{');
        writer_number(writer, "MemoryType", largest[i]->type);
        dump_write_allocation_facts(writer, last, largest[i]);
        writer_close(writer, '}');
    }
    writer_close(writer, ']');
    if (last->inventory)
        dump_write_leaked_resources(writer, summary, live_groups);
    writer_close(writer, '}');
}

static void write_defragmentation(struct json_writer *writer, const struct defragmentation_figures *figures)
{
    writer_open(writer, "Defragmentation", '{');
    writer_number(writer, "MovedAllocations", figures->moved_allocations);
    writer_number(writer, "MovedBytes", figures->moved_bytes);
    writer_number(writer, "ReleasedBytes", figures->released_bytes);
    writer_number(writer, "ReturnedAllocations", figures->returned_allocations);
    writer_number(writer, "ReturnedBytes", figures->returned_bytes);
    writer_open(writer, "Pinned", '{');
    for (uint32_t i = 0; i < figures->pinned_count; i++) {
        if (figures->pinned[i].allocations == 0)
            continue;
        writer_open_line(writer, figures->pinned[i].reason, '{');
        writer_number(writer, "Allocations", figures->pinned[i].allocations);
        writer_number(writer, "Bytes", figures->pinned[i].bytes);
        writer_close(writer, '}');
    }
    writer_close(writer, '}');
    writer_close(writer, '}');
}

static void write_extras(struct json_writer *writer, const struct summary *summary,
                         const struct totals *process)
{
    writer_number(writer, "FormatVersion", DUMP_FORMAT_VERSION);
    writer_string(writer, "Version", PROJECT_VERSION);
    write_program(writer, summary);
    write_settings(writer, &summary->gpu);
    write_process(writer, process);
    write_device(writer, summary);
    writer_open_line(writer, "Map", '{');
    writer_string(writer, "Moment", summary->mapped_failure ? "failure" : summary->past ? "peak" : "now");
    writer_number(writer, "Milliseconds", (summary->past ? summary->past : summary->present)->milliseconds);
    if (summary->mapped_failure)
        writer_number(writer, "Failure", summary->mapped_failure);
    writer_close(writer, '}');
    if (summary->failures.count)
        failure_log_write(writer, "Failures", &summary->failures, totals_successes(&summary->totals));
    if (summary->timeline)
        write_timeline(writer, summary->timeline);
    uint32_t live_groups = summary->present->inventory ? dump_write_resources(writer, summary) : 0;
    if (summary->state != DEVICE_RUNNING)
        write_leaks(writer, summary, live_groups);
    if (summary->defragmentation.attempted)
        write_defragmentation(writer, &summary->defragmentation);
}

// Stops where a member of General.VmaLayer may follow.
static void open_dump(struct json_writer *writer, const struct summary *summary, const struct totals *process)
{
    const VkPhysicalDeviceProperties *gpu = &summary->gpu.properties;
    char version[32];
    snprintf(version, sizeof version, "%u.%u.%u", VK_API_VERSION_MAJOR(gpu->apiVersion),
             VK_API_VERSION_MINOR(gpu->apiVersion), VK_API_VERSION_PATCH(gpu->apiVersion));

    writer_open(writer, NULL, '{');
    writer_open(writer, "General", '{');
    writer_string(writer, "API", "Vulkan");
    writer_string(writer, "apiVersion", version);
    writer_string(writer, "GPU", gpu->deviceName);
    writer_number(writer, "deviceType", gpu->deviceType);
    writer_number(writer, "maxMemoryAllocationCount", gpu->limits.maxMemoryAllocationCount);
    writer_number(writer, "bufferImageGranularity", gpu->limits.bufferImageGranularity);
    writer_number(writer, "nonCoherentAtomSize", gpu->limits.nonCoherentAtomSize);
    writer_number(writer, "memoryHeapCount", summary->gpu.memory.memoryHeapCount);
    writer_number(writer, "memoryTypeCount", summary->gpu.memory.memoryTypeCount);
    writer_open(writer, "VmaLayer", '{');
    write_extras(writer, summary, process);
}

static void close_dump(struct json_writer *writer, const struct summary *summary)
{
    writer_close(writer, '}');
    writer_close(writer, '}');
    dump_write_map(writer, summary);
    writer_close(writer, '}');
}

char *dump_format(const struct summary *const *summaries, size_t count, const struct totals *process,
                  size_t *length)
{
    struct json_writer writer = {0};
    open_dump(&writer, summaries[0], process);
    if (count > 1) {
        writer_open(&writer, "Others", '[');
        for (size_t i = 1; i < count; i++) {
            open_dump(&writer, summaries[i], process);
            close_dump(&writer, summaries[i]);
        }
        writer_close(&writer, ']');
    }
    close_dump(&writer, summaries[0]);
    return writer_finish(&writer, length);
}
