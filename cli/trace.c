// Writes a dump's timeline in the Trace Event Format of Chrome, which Perfetto opens.
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/dump_file.h"
#include "cli/groups.h"
#include "cli/output.h"
#include "layer/base/json_writer.h"
#include "layer/base/log.h"

// Each name is a track, and a viewer has room for few. Names that grow steadily come on top of these.
#define NAMES_SHOWN 16
// Above Linux's process ids. A second GPU of a process needs an id of its own, to get tracks of its own.
#define FIRST_SPARE_ID 1000000000

struct trace {
    struct json_writer writer;
    uint64_t process_id, spans;
};

// The caller adds the members of `args`, and calls close_event.
static void open_event(struct trace *trace, const char *phase, const char *name, uint64_t milliseconds)
{
    struct json_writer *writer = &trace->writer;
    writer_open(writer, NULL, '{');
    writer_string(writer, "ph", phase);
    writer_string(writer, "name", name);
    writer_string(writer, "cat", "memory");
    writer_number(writer, "ts", milliseconds * 1000);
    writer_number(writer, "pid", trace->process_id);
    writer_number(writer, "tid", trace->process_id);
    if (*phase == 'i')
        writer_string(writer, "s", "p");
    if (*phase == 'b' || *phase == 'e')
        writer_number(writer, "id", trace->spans);
    writer_open_line(writer, "args", '{');
}

static void close_event(struct trace *trace)
{
    writer_close(&trace->writer, '}');
    writer_close(&trace->writer, '}');
}

// Perfetto calls the track by the name and then the unit.
static void write_counter(struct trace *trace, const char *name, const char *unit, uint64_t milliseconds,
                          uint64_t value)
{
    open_event(trace, "C", name, milliseconds);
    writer_number(&trace->writer, unit, value);
    close_event(trace);
}

static void write_series(struct trace *trace, const char *name, const char *unit, const json_t *timeline,
                         const json_t *values)
{
    size_t count = json_array_size(values);
    for (size_t i = 0; i < count; i++)
        if (i == 0 || i + 1 == count || !json_equal(json_array_get(values, i), json_array_get(values, i - 1)))
            write_counter(trace, name, unit, i * member_number(timeline, "IntervalMilliseconds"),
                          value_number(json_array_get(values, i)));
}

static void write_heaps(struct trace *trace, const json_t *layer)
{
    const json_t *timeline = json_object_get(layer, "Timeline"), *heaps = json_object_get(timeline, "Heaps");
    for (size_t i = 0; i < json_array_size(heaps); i++) {
        const json_t *heap = json_array_get(heaps, i);
        struct caption name = caption_format("heap %" PRIu64 ":", member_number(heap, "Heap"));
        write_series(trace, name.text, "bytes in use", timeline, json_object_get(heap, "LiveBytes"));
        write_series(trace, name.text, "bytes held", timeline, json_object_get(heap, "HeldBytes"));
        const json_t *figures = element_at(json_object_get(json_object_get(layer, "Device"), "Heaps"),
                                           json_object_get(heap, "Heap"));
        if (json_object_get(figures, "LimitBytes"))
            write_counter(trace, name.text, "limit in bytes", 0, member_number(figures, "LimitBytes"));
    }
}

// A group's History has a sample, a count and bytes for each change.
static void add_history(uint64_t *bytes, size_t samples, const json_t *history)
{
    uint64_t level = 0;
    for (size_t sample = 0, next = 0; sample < samples; sample++) {
        for (; next + 2 < json_array_size(history) && value_number(json_array_get(history, next)) <= sample;
             next += 3)
            level = value_number(json_array_get(history, next + 2));
        bytes[sample] += level;
    }
}

static void write_name(struct trace *trace, const json_t *resources, const char *label)
{
    const json_t *timeline = json_object_get(resources, "Timeline");
    const json_t *groups = json_object_get(resources, "Groups");
    size_t samples = json_array_size(json_object_get(timeline, "Frames"));
    uint64_t *bytes = calloc(samples + 1, sizeof *bytes);
    json_t *values = json_array();
    struct editor editor = {.failed = !bytes};
    for (size_t i = 0; bytes && i < json_array_size(groups); i++)
        if (strcmp(group_label(json_array_get(groups, i)).text, label) == 0)
            add_history(bytes, samples, json_object_get(json_array_get(groups, i), "History"));
    for (size_t i = 0; bytes && i < samples; i++)
        append_element(&editor, values, json_real((double)bytes[i]));
    write_series(trace, caption_format("name %s:", label).text, "bytes", timeline, values);
    trace->writer.failed |= editor.failed;
    json_decref(values);
    free(bytes);
}

static void write_names(struct trace *trace, const json_t *resources)
{
    const json_t *groups = json_object_get(resources, "Groups");
    struct tally peaks = {0};
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        // The count is of the groups that grow.
        struct amount amount = {json_object_get(group, "Growth") != NULL, member_number(group, "PeakBytes")};
        if (json_object_get(group, "History"))
            tally_add(&peaks, group_label(group).text, "", SIDE_AFTER, amount);
    }
    tally_finish(&peaks);
    for (size_t i = 0; i < peaks.count; i++)
        if (i < NAMES_SHOWN || peaks.rows[i].sides[SIDE_AFTER].count > 0)
            write_name(trace, resources, peaks.rows[i].label);
    trace->writer.failed |= peaks.failed;
    tally_release(&peaks);
}

static void write_growth(struct trace *trace, const json_t *resources, const json_t *group)
{
    const json_t *growth = json_object_get(group, "Growth");
    struct caption name = caption_format("steady growth: %s", group_label(group).text);
    char *site = group_site(resources, group, FRAME_EXACT);
    trace->writer.failed |= !site;
    trace->spans++;
    open_event(trace, "b", name.text, member_number(growth, "FromMilliseconds"));
    writer_number(&trace->writer, "bytes", member_number(growth, "Bytes"));
    if (site && *site)
        writer_string(&trace->writer, "call site", site);
    close_event(trace);
    open_event(trace, "e", name.text, member_number(growth, "ToMilliseconds"));
    close_event(trace);
    free(site);
}

static void write_resources(struct trace *trace, const json_t *resources)
{
    const json_t *timeline = json_object_get(resources, "Timeline"), *values;
    const json_t *frames = json_object_get(timeline, "Frames");
    if (value_number(json_array_get(frames, json_array_size(frames) - 1)) > 0)
        write_series(trace, "frames:", "count", timeline, frames);
    const char *kind;
    json_object_foreach(json_object_get(timeline, "Kinds"), kind, values)
        write_series(trace, caption_format("kind %s:", kind).text, "bytes", timeline, values);
    write_names(trace, resources);
    const json_t *growing = json_object_get(resources, "Growing");
    for (size_t i = 0; i < json_array_size(growing); i++)
        write_growth(trace, resources,
                     element_at(json_object_get(resources, "Groups"), json_array_get(growing, i)));
}

static void write_moments(struct trace *trace, const json_t *layer)
{
    const json_t *map = json_object_get(layer, "Map");
    if (strcmp(member_text(map, "Moment"), "peak") == 0) {
        open_event(trace, "i", "peak", member_number(map, "Milliseconds"));
        close_event(trace);
    }
    const json_t *failures = json_object_get(json_object_get(layer, "Failures"), "List");
    for (size_t i = 0; i < json_array_size(failures); i++) {
        const json_t *failure = json_array_get(failures, i);
        open_event(trace, "i", "failed allocation", member_number(failure, "Milliseconds"));
        writer_number(&trace->writer, "bytes", member_number(failure, "Size"));
        writer_number(&trace->writer, "heap", member_number(failure, "Heap"));
        writer_string(&trace->writer, "cause", member_text(failure, "Cause"));
        close_event(trace);
    }
}

static uint64_t process_id_of(const struct dump_file *dump, size_t index)
{
    return member_number(json_object_get(dump_layer_of(dump_file_part(dump, index)), "Program"), "ProcessId");
}

static uint64_t choose_process_id(const struct dump_file *dump, size_t index)
{
    for (size_t i = 0; i < index; i++)
        if (process_id_of(dump, i) == process_id_of(dump, index))
            return FIRST_SPARE_ID + index;
    return process_id_of(dump, index);
}

// False if no part has a timeline.
static bool write_parts(struct trace *trace, const struct dump_file *dump)
{
    bool has_timeline = false;
    const json_t *part;
    for (size_t i = 0; (part = dump_file_part(dump, i)); i++) {
        const json_t *layer = dump_layer_of(part);
        if (!json_object_get(layer, "Timeline"))
            continue;
        has_timeline = true;
        trace->process_id = choose_process_id(dump, i);
        struct caption name = caption_format("%s on %s", dump_program_name(layer),
                                             member_text(json_object_get(part, "General"), "GPU"));
        open_event(trace, "M", "process_name", 0);
        writer_string(&trace->writer, "name", name.text);
        close_event(trace);
        write_heaps(trace, layer);
        write_resources(trace, json_object_get(layer, "Resources"));
        write_moments(trace, layer);
    }
    return has_timeline;
}

int command_trace(int argc, char **argv)
{
    struct dump_file dump;
    const char *output;
    if (!command_load_dump(argc, argv, &dump, &output))
        return EXIT_FAILURE;
    struct trace trace = {0};
    writer_open(&trace.writer, NULL, '{');
    writer_open(&trace.writer, "traceEvents", '[');
    bool has_timeline = write_parts(&trace, &dump);
    writer_close(&trace.writer, ']');
    writer_close(&trace.writer, '}');
    dump_file_release(&dump);

    size_t length;
    char *text = writer_finish(&trace.writer, &length);
    if (!text)
        log_message(LOG_ERROR, "out of memory for the trace");
    else if (!has_timeline)
        log_message(LOG_ERROR, "%s has no timeline; 'vma-layer run --stats' and stats_file record one",
                    argv[optind]);
    bool written = text && has_timeline && output_write(output, text, length);
    free(text);
    return written ? EXIT_SUCCESS : EXIT_FAILURE;
}
