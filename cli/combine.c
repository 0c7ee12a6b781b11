#include "cli/combine.h"

#include <stdlib.h>

#include "cli/output.h"
#include "cli/tree.h"
#include "layer/base/log.h"

#define SET_FIGURE(key, member) set_number(editor, object, key, figures->member);

static void set_requests(struct editor *editor, json_t *object, const struct sums *figures,
                         const struct record *names)
{
    json_t *reasons = set_member(editor, object, "Untouched", json_object());
    for (size_t reason = 0; reason < RECORD_REASONS; reason++)
        if (figures->unpooled[reason])
            set_number(editor, reasons, names->reason_names[reason], figures->unpooled[reason]);
    REQUEST_FIGURES(SET_FIGURE)
}

static void set_process(struct editor *editor, json_t *object, const struct result *result)
{
    const struct sums *figures = &result->process;
    set_requests(editor, object, figures, &result->featured->record);
    PROCESS_FIGURES(SET_FIGURE)
}

static void set_level(struct editor *editor, json_t *object, const struct record_level *figures)
{
    LEVEL_FIGURES(SET_FIGURE)
}

static void set_resources(struct editor *editor, json_t *object, const struct resource_totals *figures)
{
    RESOURCE_TOTALS(SET_FIGURE)
}

static void set_failures(struct editor *editor, json_t *layer, const struct record *record)
{
    struct json_writer writer = {0};
    failure_log_write(&writer, NULL, &record->failures, record_successes(record));
    size_t length;
    char *text = writer_finish(&writer, &length);
    set_member(editor, layer, "Failures", text ? json_loads(text, JSON_DECODE_INT_AS_REAL, NULL) : NULL);
    free(text);
}

// For a device that never got to save its last dump.
static void bring_up_to_date(struct editor *editor, const struct result *result)
{
    const struct record *record = &result->featured->record;
    json_t *device = json_object_get(result->dump.layer, "Device");
    if (result_dump_is_older(result))
        set_number(editor, device, "SavedMilliseconds", member_number(device, "Milliseconds"));
    if (record->milliseconds > member_number(device, "Milliseconds"))
        set_number(editor, device, "Milliseconds", record->milliseconds);

    struct sums own = {0};
    sums_add(&own, record);
    set_requests(editor, json_object_get(device, "Total"), &own, record);
    set_level(editor, json_object_get(device, "Total"), &record->total);
    const json_t *heaps = json_object_get(device, "Heaps");
    for (size_t heap = 0; heap < json_array_size(heaps) && heap < RECORD_HEAPS; heap++)
        set_level(editor, json_array_get(heaps, heap), &record->heaps[heap]);
    json_t *resources = json_object_get(json_object_get(result->dump.layer, "Resources"), "Total");
    if (resources)
        set_resources(editor, resources, &record->resources);
    if (record->failures.count)
        set_failures(editor, result->dump.layer, record);
}

static void set_ending(struct editor *editor, json_t *layer, const struct ending *ending)
{
    static const char *const kinds[] = {[ENDING_UNKNOWN] = "unknown",
                                        [ENDING_EXIT] = "exit",
                                        [ENDING_SIGNAL] = "signal",
                                        [ENDING_EXEC] = "exec",
                                        [ENDING_NONE] = "running"};
    json_t *object = set_member(editor, layer, "Ending", json_object());
    set_member(editor, object, "Kind", json_string(kinds[ending->kind]));
    if (ending->kind == ENDING_EXIT)
        set_number(editor, object, "Status", (uint32_t)ending->status);
    if (ending->signal)
        set_member(editor, object, ending->kind == ENDING_SIGNAL ? "Signal" : "LikelySignal",
                   json_string(phrase_from_signal(ending->signal).text));
}

char *combine_results(struct results *results, size_t *length)
{
    struct editor editor = {0};
    const struct dump_file *first = NULL;
    json_t *others = NULL;
    for (const struct result *result = results->items; result < results->items + results->count; result++) {
        if (!result->dump.layer)
            continue;
        if (result->featured->record.state == DEVICE_RUNNING)
            bring_up_to_date(&editor, result);
        set_process(&editor, json_object_get(result->dump.layer, "Process"), result);
        set_ending(&editor, result->dump.layer, &result->ending);
        if (first && !others)
            others = set_member(&editor, first->layer, "Others", json_array());
        if (first)
            editor.failed |= json_array_append(others, result->dump.root) != 0;
        else
            first = &result->dump;
    }
    if (!first) {
        log_message(LOG_ERROR, "the layer saved no dump, so no file is written");
        return NULL;
    }
    char *text = editor.failed ? NULL : tree_to_text(first->root, length);
    if (!text)
        log_message(LOG_ERROR, "out of memory for the statistics");
    return text;
}
