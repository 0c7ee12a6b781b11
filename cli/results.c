#include "cli/results.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/output.h"
#include "layer/base/log.h"
#include "layer/features/statistics/protocol.h"

#define LINE "vma-layer:   %-22s "

bool results_prepare(struct results *results)
{
    *results = (struct results){0};
    const char *parent = platform_environment("TMPDIR");
    if (!parent || *parent != '/')
        parent = "/tmp";
    snprintf(results->directory, sizeof results->directory, "%s/vma-layer.XXXXXX", parent);
    int error = mkdtemp(results->directory) ? 0 : errno;
    if (!error) {
        error = output_probe_directory(results->directory);
        if (!error && setenv(LAUNCHER_DIRECTORY_VARIABLE, results->directory, 1) != 0)
            error = errno;
        if (error)
            rmdir(results->directory);
    }
    if (error)
        log_message(LOG_ERROR, "cannot keep statistics in %s: %s; set TMPDIR to another directory", parent,
                    strerror(error));
    return !error;
}

static uint64_t peak_held_bytes(const struct dump_file *dump)
{
    return member_number(json_object_get(dump->layer, "Process"), "PeakHeldBytes");
}

static bool consider_process(struct results *results, const char *path)
{
    struct dump_file dump;
    if (!dump_file_load(path, &dump))
        return false;
    if (results->process_count++ > 0 && peak_held_bytes(&dump) <= peak_held_bytes(&results->dump)) {
        dump_file_release(&dump);
        return true;
    }
    dump_file_release(&results->dump);
    results->dump = dump;
    return true;
}

bool results_collect(struct results *results)
{
    DIR *directory = opendir(results->directory);
    if (!directory) {
        log_message(LOG_ERROR, "the statistics in %s are lost: %s", results->directory, strerror(errno));
        return false;
    }
    bool complete = true;
    for (const struct dirent *entry; (entry = readdir(directory));) {
        const char *suffix = strrchr(entry->d_name, '.');
        if (!suffix || suffix == entry->d_name || !suffix[1])
            continue;
        char path[PLATFORM_PATH_MAX + sizeof entry->d_name];
        snprintf(path, sizeof path, "%s/%s", results->directory, entry->d_name);
        results->layer_loaded = true;
        if (strcmp(suffix, LAUNCHER_STATS_SUFFIX) == 0)
            complete &= consider_process(results, path);
        unlink(path);
    }
    closedir(directory);
    rmdir(results->directory);
    return complete;
}

void results_explain_absence(const struct results *results, const struct child_end *end)
{
    if (results->layer_loaded && end->signal)
        log_message(LOG_WARNING,
                    "the layer was loaded, but the program was killed before it left statistics");
    else if (results->layer_loaded)
        log_message(LOG_WARNING, "the layer was loaded, but the program made no Vulkan device");
    else if (getenv("VMA_LAYER_DISABLE"))
        log_message(LOG_WARNING,
                    "no statistics arrived: VMA_LAYER_DISABLE is set, which keeps the layer off");
    else
        log_message(
            LOG_WARNING,
            "no statistics arrived: the program may not use Vulkan, may need the layer built for its "
            "architecture, or may run in a sandbox that hides the layer or %s; try 'vma-layer doctor'",
            results->directory);
}

// Each member is a count, or an object that has one.
static void print_reasons(const char *label, json_t *reasons)
{
    fprintf(stderr, LINE, label);
    const char *separator = "";
    const char *reason;
    const json_t *figure;
    json_object_foreach(reasons, reason, figure)
    {
        uint64_t count =
            json_is_object(figure) ? member_number(figure, "Allocations") : member_number(reasons, reason);
        fprintf(stderr, "%s%s %s", separator, phrase_from_count(count).text, phrase_from_name(reason).text);
        separator = ", ";
    }
    fputs(*separator ? "\n" : "none\n", stderr);
}

static void print_amount(const char *label, uint64_t count, uint64_t bytes)
{
    if (count)
        fprintf(stderr, LINE "%s (%s)\n", label, phrase_from_count(count).text,
                phrase_from_bytes(bytes).text);
    else
        fprintf(stderr, LINE "none\n", label);
}

static void print_defragmentation(const json_t *figures)
{
    fprintf(stderr, LINE "%s moved (%s), %s given back\n", "defragmentation",
            phrase_from_count(member_number(figures, "MovedAllocations")).text,
            phrase_from_bytes(member_number(figures, "MovedBytes")).text,
            phrase_from_bytes(member_number(figures, "ReleasedBytes")).text);
    print_reasons("pinned", json_object_get(figures, "Pinned"));
}

void results_print_summary(const struct results *results)
{
    const json_t *layer = results->dump.layer;
    const json_t *process = json_object_get(layer, "Process");
    const char *state = member_text(json_object_get(layer, "Device"), "State");
    fprintf(stderr, "vma-layer: %s on %s",
            phrase_from_name(member_text(json_object_get(layer, "Program"), "Executable")).text,
            phrase_from_name(member_text(json_object_get(results->dump.root, "General"), "GPU")).text);
    if (member_number(process, "Devices") > 1)
        fprintf(stderr, ", %" PRIu64 " devices", member_number(process, "Devices"));
    if (results->process_count > 1)
        fprintf(stderr, ", the largest of %u processes", results->process_count);
    fputs(strcmp(state, "running") == 0 ? ", as last seen running\n" : "\n", stderr);

    fprintf(stderr, LINE "%s (%s pooled, %s failed)\n", "allocations asked for",
            phrase_from_count(member_number(process, "AllocationsRequested")).text,
            phrase_from_count(member_number(process, "AllocationsPooled")).text,
            phrase_from_count(member_number(process, "AllocationsFailed")).text);
    fprintf(stderr, LINE "%s\n", "driver allocations",
            phrase_from_count(member_number(process, "DriverAllocations")).text);
    fprintf(stderr, LINE "%s in use, %s held\n", "peak",
            phrase_from_bytes(member_number(process, "PeakLiveBytes")).text,
            phrase_from_bytes(member_number(process, "PeakHeldBytes")).text);
    print_reasons("not pooled", json_object_get(process, "Untouched"));

    const json_t *defragmentation = json_object_get(layer, "Defragmentation");
    if (defragmentation)
        print_defragmentation(defragmentation);
    const json_t *leaks = json_object_get(layer, "Leaks");
    if (strcmp(state, "exited") == 0)
        print_amount("live at exit", member_number(leaks, "Allocations"), member_number(leaks, "Bytes"));
    if (strcmp(state, "destroyed") == 0 || member_number(process, "LeakedAllocations"))
        print_amount("leaks", member_number(process, "LeakedAllocations"),
                     member_number(process, "LeakedBytes"));
}
