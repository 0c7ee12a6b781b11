#include "cli/summary.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/output.h"
#include "cli/summary_groups.h"
#include "layer/base/log.h"

void summary_explain_absence(const struct results *results, const struct child_end *end)
{
    if (results->config_refused)
        log_message(LOG_WARNING,
                    "the layer was loaded, but refused the settings that the program got; see its "
                    "message, or 'vma-layer check --program PATH'");
    else if (results->layer_loaded && end->signal)
        log_message(LOG_WARNING,
                    "the layer was loaded, but %s killed the program before it had a Vulkan device",
                    phrase_from_signal(end->signal).text);
    else if (results->layer_loaded)
        log_message(LOG_WARNING, "the layer was loaded, but the program made no Vulkan device");
    else if (os_has_variable("VMA_LAYER_DISABLE"))
        log_message(LOG_WARNING,
                    "no statistics arrived: VMA_LAYER_DISABLE is set, which keeps the layer off");
    else if (end->signal)
        log_message(LOG_WARNING, "no statistics arrived before %s killed the program",
                    phrase_from_signal(end->signal).text);
    else if (PLATFORM_IS_WINDOWS)
        log_message(LOG_WARNING,
                    "no statistics arrived: the program may not use Vulkan, may have been started anew by a "
                    "launcher such as Steam, or may run as an administrator; try 'vma-layer doctor'");
    else
        log_message(
            LOG_WARNING,
            "no statistics arrived: the program may not use Vulkan, may need the layer built for its "
            "architecture, or may run in a sandbox that hides the layer or %s; try 'vma-layer doctor'",
            results->directory);
}

// Adds to a line of counts, and returns the separator for the next.
static const char *print_count(const char *separator, uint64_t count, const char *name)
{
    if (count)
        fprintf(stderr, "%s%s %s", separator, phrase_from_count(count).text, phrase_from_name(name).text);
    return count ? ", " : separator;
}

static void print_amount(const char *label, uint64_t count, uint64_t bytes)
{
    if (count)
        fprintf(stderr, SUMMARY_LINE "%s (%s)\n", label, phrase_from_count(count).text,
                phrase_from_bytes(bytes).text);
    else
        fprintf(stderr, SUMMARY_LINE "none\n", label);
}

static void print_ending(const struct result *result)
{
    const struct ending *ending = &result->ending;
    if (ending->kind == ENDING_SIGNAL)
        fprintf(stderr, ", killed by %s", phrase_from_signal(ending->signal).text);
    else if (ending->kind == ENDING_EXIT && ending->status)
        fprintf(stderr, ", exited with status %d", ending->status);
    else if (ending->kind == ENDING_EXEC)
        fputs(", replaced by exec", stderr);
    else if (ending->kind == ENDING_NONE)
        fputs(", still running", stderr);
    else if (ending->kind == ENDING_UNKNOWN && ending->signal)
        fprintf(stderr, ", ended abruptly; status %d suggests %s", ending->status,
                phrase_from_signal(ending->signal).text);
    else if (ending->kind == ENDING_UNKNOWN && result->process.running)
        fputs(", ended abruptly", stderr);
}

static void print_heading(const struct result *result, bool with_process)
{
    const struct record *record = &result->featured->record;
    fprintf(stderr, "vma-layer: %s", phrase_from_name(record->name).text);
    if (strcmp(record->name, record->executable) != 0)
        fprintf(stderr, " (%s)", phrase_from_name(record->executable).text);
    fprintf(stderr, " on %s", phrase_from_name(record->gpu_name).text);
    if (with_process)
        fprintf(stderr, ", process %u", result->featured->process_id);
    if (result->gpu.devices > 1)
        fprintf(stderr, ", %" PRIu64 " devices", result->gpu.devices);
    print_ending(result);
    fputc('\n', stderr);
}

static void print_failure(const char *label, const struct failure *failure)
{
    static const char *const causes[FAILURE_CAUSE_COUNT] = {
        [FAILURE_LIMIT] = "",
        [FAILURE_DRIVER] = ", and the driver refused",
        [FAILURE_FRAGMENTATION] = ", and its free space was fragmented",
        [FAILURE_COUNT] = ", and the driver allowed no more allocations",
        [FAILURE_POOL] = ", and the config's pool was full",
        [FAILURE_INJECTED] = ", and fail_allocation made it fail",
    };
    fprintf(stderr, SUMMARY_LINE "%s was asked of heap %" PRIu64, label,
            phrase_from_bytes(failure->size).text, failure->heap);
    if (failure->limit < failure->vram_limit)
        fprintf(stderr, ", whose limit is %s", phrase_from_bytes(failure->limit).text);
    if (failure->vram_limit != UINT64_MAX)
        fprintf(stderr, ", under a vram limit of %s", phrase_from_bytes(failure->vram_limit).text);
    fprintf(stderr, "%s\n", failure->cause < FAILURE_CAUSE_COUNT ? causes[failure->cause] : "");
    fprintf(stderr, SUMMARY_LINE "type %" PRIu64 ", at %s, with %s live in %s allocation%s and %s held\n", "",
            failure->type, phrase_from_milliseconds(failure->milliseconds).text,
            phrase_from_bytes(failure->live_bytes).text, phrase_from_count(failure->live_count).text,
            failure->live_count == 1 ? "" : "s", phrase_from_bytes(failure->held_bytes).text);
    if (failure->vram_limit != UINT64_MAX && failure->vram_held_bytes > failure->held_bytes)
        fprintf(stderr, SUMMARY_LINE "the process held %s of all device-local heaps\n", "",
                phrase_from_bytes(failure->vram_held_bytes).text);
    else if (failure->process_held_bytes > failure->held_bytes)
        fprintf(stderr, SUMMARY_LINE "with its other devices, the process held %s of that heap\n", "",
                phrase_from_bytes(failure->process_held_bytes).text);
}

static void print_failures(const struct result *result)
{
    const struct sums *sums = &result->gpu;
    fprintf(stderr, SUMMARY_LINE, "failures by cause");
    const char *separator = "";
    for (size_t cause = 0; cause < FAILURE_CAUSE_COUNT; cause++)
        separator = print_count(separator, sums->causes[cause], failure_cause_name(cause));
    if (sums->survived == sums->failed)
        fputs("; survived, since the program allocated again", stderr);
    else if (result->ending.kind == ENDING_EXIT && result->ending.status == 0)
        fputs("; survived, since the program exited with status 0", stderr);
    else if (sums->survived)
        fprintf(stderr, "; %s survived, and nothing was allocated after the rest",
                phrase_from_count(sums->survived).text);
    else
        fputs("; nothing was allocated afterwards", stderr);
    fputc('\n', stderr);

    const struct failure_log *log = &result->featured->record.failures;
    if (log->count > 0)
        print_failure(log->count > 1 ? "first failure" : "failure", failure_log_find(log, 1));
    if (log->count > 1)
        print_failure("latest failure", failure_log_find(log, log->count));
}

static void print_defragmentation(const json_t *figures)
{
    fprintf(stderr, SUMMARY_LINE "%s moved (%s), %s given back\n", "defragmentation",
            phrase_from_count(member_number(figures, "MovedAllocations")).text,
            phrase_from_bytes(member_number(figures, "MovedBytes")).text,
            phrase_from_bytes(member_number(figures, "ReleasedBytes")).text);
    if (member_number(figures, "ReturnedAllocations"))
        print_amount("back from the host", member_number(figures, "ReturnedAllocations"),
                     member_number(figures, "ReturnedBytes"));
    fprintf(stderr, SUMMARY_LINE, "pinned");
    const char *separator = "", *reason;
    const json_t *pinned;
    json_object_foreach(json_object_get(figures, "Pinned"), reason, pinned) separator =
        print_count(separator, member_number(pinned, "Allocations"), reason);
    fputs(*separator ? "\n" : "none\n", stderr);
}

static void print_age_of_dump(const struct result *result)
{
    uint64_t saved = member_number(json_object_get(result->dump.layer, "Device"), "Milliseconds");
    uint64_t end = result->featured->record.milliseconds;
    fprintf(stderr, SUMMARY_LINE "as saved %s before the end; the counts and peaks are exact\n",
            "map and timeline", phrase_from_milliseconds(end > saved ? end - saved : 0).text);
}

static void print_unfreed(const char *label, uint64_t allocations, uint64_t bytes, uint64_t resources)
{
    if (allocations == 0 && resources > 0)
        fprintf(stderr, SUMMARY_LINE "%s %s; all memory was freed\n", label,
                phrase_from_count(resources).text, resources == 1 ? "buffer or image" : "buffers or images");
    else
        print_amount(label, allocations, bytes);
}

// The groups are those of the featured device, so they follow the line that counts it.
static void print_remains(const struct result *result)
{
    const struct sums *sums = &result->gpu;
    const json_t *resources = json_object_get(result->dump.layer, "Resources");
    bool is_destroyed = result->featured->record.state == DEVICE_DESTROYED;
    if (sums->running || sums->exited)
        print_unfreed(sums->running ? "live at the end" : "live at exit", sums->live, sums->live_bytes,
                      sums->live_resources);
    if (!is_destroyed && (sums->live || sums->live_resources))
        summary_print_live_groups(resources);
    if (sums->leaked || sums->leaked_resources || !(sums->running || sums->exited))
        print_unfreed("leaks", sums->leaked, sums->leaked_bytes, sums->leaked_resources);
    if (is_destroyed && (sums->leaked || sums->leaked_resources))
        summary_print_live_groups(resources);
}

static void print_figures(const struct result *result)
{
    const struct sums *sums = &result->gpu;
    fprintf(stderr, SUMMARY_LINE "%s (%s pooled, %s failed)\n", "allocations asked for",
            phrase_from_count(sums->requested).text, phrase_from_count(sums->pooled).text,
            phrase_from_count(sums->failed).text);
    fprintf(stderr, SUMMARY_LINE "%s\n", "driver allocations",
            phrase_from_count(sums->driver_allocations).text);
    fprintf(stderr, SUMMARY_LINE "%s in use, %s held\n", "peak",
            phrase_from_bytes(sums->peak_live_bytes).text, phrase_from_bytes(sums->peak_held_bytes).text);
    fprintf(stderr, SUMMARY_LINE, "not pooled");
    const char *separator = "";
    for (size_t reason = 0; reason < RECORD_REASONS; reason++)
        separator =
            print_count(separator, sums->unpooled[reason], result->featured->record.reason_names[reason]);
    fputs(*separator ? "\n" : "none\n", stderr);
    if (sums->spilled)
        print_amount("spilled to the host", sums->spilled, sums->spilled_bytes);
    if (sums->failed)
        print_failures(result);

    const json_t *defragmentation = json_object_get(result->dump.layer, "Defragmentation");
    if (defragmentation)
        print_defragmentation(defragmentation);
    print_remains(result);
    summary_print_growth(json_object_get(result->dump.layer, "Resources"));
    if (result_dump_is_older(result))
        print_age_of_dump(result);
}

void summary_print(const struct results *results, const struct child *child)
{
    bool has_program = false;
    for (const struct result *result = results->items; result < results->items + results->count; result++) {
        has_program |= result->featured->process_id == child->end.id && result->ending.kind != ENDING_EXEC;
        print_heading(result, results->count > 1);
        // A launcher's look at the GPU is not worth six lines.
        if (results->count > 1 && result->gpu.requested == 0)
            fprintf(stderr, SUMMARY_LINE "none\n", "allocations asked for");
        else
            print_figures(result);
    }
    if (!has_program && child->end.signal)
        fprintf(stderr, "vma-layer: the program itself was killed by %s\n",
                phrase_from_signal(child->end.signal).text);
}
