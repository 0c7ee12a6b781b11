#include "cli/results.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "allocator/base/bits.h"
#include "cli/output.h"
#include "layer/base/log.h"

#define FILE_PATH_MAX (PLATFORM_PATH_MAX + 256)
#define PROBLEM_MAX (2 * (size_t)PLATFORM_PATH_MAX)

bool results_prepare(struct results *results)
{
    *results = (struct results){0};
    int error = os_make_temporary_directory(results->directory);
    if (!error) {
        error = os_probe_directory(results->directory);
        if (!error)
            error = os_set_variable(LAUNCHER_DIRECTORY_VARIABLE, results->directory);
        if (error)
            os_remove_directory(results->directory);
    }
    if (error)
        log_message(LOG_ERROR, "cannot keep statistics in %s: %s; set %s to another directory",
                    os_temporary_parent(), strerror(error), os_temporary_variable);
    return !error;
}

uint64_t record_successes(const struct record *record)
{
    uint64_t successes = record->pooled;
    for (size_t reason = 0; reason < RECORD_REASONS; reason++)
        successes += record->unpooled[reason];
    return successes;
}

void sums_add(struct sums *sums, const struct record *record)
{
    sums->devices++;
    sums->running += record->state == DEVICE_RUNNING;
    sums->exited += record->state == DEVICE_EXITED;
    sums->requested += record_successes(record) + record->failures.count;
    sums->pooled += record->pooled;
    for (size_t reason = 0; reason < RECORD_REASONS; reason++)
        sums->unpooled[reason] += record->unpooled[reason];
    sums->failed += record->failures.count;
    sums->survived += failure_log_survived(&record->failures, record_successes(record));
    for (size_t cause = 0; cause < FAILURE_CAUSE_COUNT; cause++)
        sums->causes[cause] += record->failures.causes[cause];
    sums->spilled += record->spilled;
    sums->spilled_bytes += record->spilled_bytes;
    sums->driver_allocations += record->total.blocks_acquired;
    sums->peak_live_bytes = max_u64(sums->peak_live_bytes, record->total.peak_live_bytes);
    sums->peak_held_bytes = max_u64(sums->peak_held_bytes, record->total.peak_held_bytes);
    *(record->state == DEVICE_DESTROYED ? &sums->leaked : &sums->live) += record->total.live_count;
    *(record->state == DEVICE_DESTROYED ? &sums->leaked_bytes : &sums->live_bytes) +=
        record->total.live_bytes;
    *(record->state == DEVICE_DESTROYED ? &sums->leaked_resources : &sums->live_resources) +=
        record->resources.count;
}

bool result_dump_is_older(const struct result *result)
{
    const struct record *record = &result->featured->record;
    const json_t *saved = json_object_get(json_object_get(result->dump.layer, "Device"), "Total");
    const json_t *resources = json_object_get(json_object_get(result->dump.layer, "Resources"), "Total");
    return saved && record->state == DEVICE_RUNNING &&
           (member_number(saved, "AllocationsRequested") !=
                record_successes(record) + record->failures.count ||
            member_number(saved, "LiveAllocations") != record->total.live_count ||
            member_number(saved, "HeldBytes") != record->total.held_bytes ||
            member_number(resources, "Made") != record->resources.made ||
            member_number(resources, "Count") != record->resources.count);
}

// Returns 0 or an errno value.
static int read_record(struct results *results, const char *path, struct recorded_device device)
{
    char *bytes;
    size_t length;
    int error = platform_read_file(path, sizeof device.record, &bytes, &length);
    if (error)
        return error == EFBIG ? EPROTO : error;
    memcpy(&device.record, bytes, length);
    free(bytes);
    // The process ended while it was making the device.
    if (device.record.size == 0)
        return 0;
    if (length != sizeof device.record || device.record.size != length)
        return EPROTO;
    struct record *record = &device.record;
    record->name[RECORD_NAME_MAX - 1] = record->executable[RECORD_NAME_MAX - 1] = '\0';
    record->gpu_name[RECORD_NAME_MAX - 1] = '\0';
    for (size_t reason = 0; reason < RECORD_REASONS; reason++)
        record->reason_names[reason][RECORD_REASON_NAME_MAX - 1] = '\0';

    struct recorded_device *grown = realloc(results->devices, (results->device_count + 1) * sizeof device);
    if (!grown)
        return ENOMEM;
    results->devices = grown;
    grown[results->device_count++] = device;
    return 0;
}

// Many processes may have lost their statistics for one reason, which is said once.
struct losses {
    int error;
    bool stats_file;
    char problem[PROBLEM_MAX];
};

static void read_problem(const char *path, struct losses *losses)
{
    char *bytes;
    size_t length;
    losses->stats_file = true;
    if (platform_read_file(path, PROBLEM_MAX, &bytes, &length) != 0)
        return;
    snprintf(losses->problem, PROBLEM_MAX, "%.*s", (int)length, bytes);
    free(bytes);
}

struct collection {
    struct results *results;
    struct losses *losses;
};

static void read_entry(void *context, const char *name)
{
    struct results *results = ((struct collection *)context)->results;
    struct losses *losses = ((struct collection *)context)->losses;
    struct recorded_device device = {0};
    uint32_t *numbers[] = {&device.process_id, &device.image, &device.number};
    char *suffix = (char *)name;
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        *numbers[i] = (uint32_t)strtoul(suffix + (*suffix == '-'), &suffix, 10);
    if (device.process_id == 0)
        return;
    results->layer_loaded = true;
    results->config_refused |= strcmp(suffix, LAUNCHER_REFUSED_SUFFIX) == 0;
    char path[FILE_PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", results->directory, name);
    // A layer of an older version writes PID.json.
    int error = device.image == 0                             ? EPROTO
                : strcmp(suffix, LAUNCHER_RECORD_SUFFIX) == 0 ? read_record(results, path, device)
                : strcmp(suffix, LAUNCHER_LOST_SUFFIX) == 0   ? (int)device.number
                                                              : 0;
    losses->error = error ? error : losses->error;
    if (strcmp(suffix, LAUNCHER_UNWRITTEN_SUFFIX) == 0)
        read_problem(path, losses);
}

static struct weight weight_of(const struct record *record)
{
    return (struct weight){record->failures.count > 0, record->total.peak_held_bytes};
}

// Negative if `a` is to be shown first.
static int compare_weights(const struct record *a, const struct record *b)
{
    return weight_reaches(weight_of(b), weight_of(a)) - weight_reaches(weight_of(a), weight_of(b));
}

static int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

static int compare_processes(const struct recorded_device *a, const struct recorded_device *b)
{
    int order = compare_numbers(a->process_id, b->process_id);
    return order ? order : compare_numbers(a->image, b->image);
}

// By process, then by GPU, and then with the device to feature first.
static int compare_devices(const void *left, const void *right)
{
    const struct recorded_device *a = left, *b = right;
    int order = compare_processes(a, b);
    order = order ? order : compare_numbers(a->record.gpu, b->record.gpu);
    order = order ? order : compare_weights(&a->record, &b->record);
    return order ? order : compare_numbers(b->number, a->number);
}

static int compare_results(const void *left, const void *right)
{
    const struct result *a = left, *b = right;
    int order = compare_weights(&a->featured->record, &b->featured->record);
    return order ? order : compare_devices(a->featured, b->featured);
}

static struct ending find_ending(const struct results *results, const struct result *result,
                                 const struct child *child)
{
    const struct recorded_device *device = result->featured;
    const struct child_end *end = child_find_end(child, device->process_id);
    bool is_running = process_list_find(&child->left_running, device->process_id);
    char successor[FILE_PATH_MAX];
    snprintf(successor, sizeof successor, "%s/%u-%u-0" LAUNCHER_LOADED_SUFFIX, results->directory,
             device->process_id, device->image + 1);
    if ((end || is_running) && os_file_exists(successor))
        return (struct ending){.kind = ENDING_EXEC};
    if (end)
        return (struct ending){end->signal ? ENDING_SIGNAL : ENDING_EXIT, end->status, end->signal};
    if (is_running)
        return (struct ending){.kind = ENDING_NONE};
    return (struct ending){ENDING_UNKNOWN, child->end.status,
                           result->process.running ? os_signal_in_status(child->end.status) : 0};
}

// False if there is a dump that cannot be read, which has been said.
static bool load_dump(const struct results *results, const struct recorded_device *device,
                      struct result *result)
{
    char path[FILE_PATH_MAX];
    snprintf(path, sizeof path, "%s/%u-%u-%u" LAUNCHER_STATS_SUFFIX, results->directory, device->process_id,
             device->image, device->number);
    if (result->dump.root || !os_file_exists(path))
        return true;
    result->featured = device;
    return dump_file_load(path, &result->dump) && dump_file_resolve(&result->dump);
}

static bool group_devices(struct results *results, const struct child *child)
{
    const struct recorded_device *devices = results->devices;
    qsort(results->devices, results->device_count, sizeof *devices, compare_devices);
    bool complete = true;
    for (size_t first = 0, end; first < results->device_count; first = end) {
        struct sums process = {0};
        for (end = first; end < results->device_count && !compare_processes(&devices[first], &devices[end]);
             end++)
            sums_add(&process, &devices[end].record);
        for (size_t i = first; i < end; i++) {
            if (i == first || devices[i].record.gpu != devices[i - 1].record.gpu)
                results->items[results->count++] =
                    (struct result){.featured = &devices[i], .process = process};
            struct result *result = &results->items[results->count - 1];
            sums_add(&result->gpu, &devices[i].record);
            complete &= load_dump(results, &devices[i], result);
        }
    }
    for (size_t i = 0; i < results->count; i++)
        results->items[i].ending = find_ending(results, &results->items[i], child);
    qsort(results->items, results->count, sizeof *results->items, compare_results);
    return complete;
}

bool results_collect(struct results *results, const struct child *child)
{
    static struct losses losses;
    bool complete = true;
    int error = os_list_directory(results->directory, read_entry, &(struct collection){results, &losses});
    if (!error) {
        results->items = calloc(results->device_count + 1, sizeof *results->items);
        if (!results->items)
            losses.error = ENOMEM;
        else if (results->device_count > 0)
            complete = group_devices(results, child);
        os_remove_directory(results->directory);
    } else {
        losses.error = error;
    }

    if (losses.error)
        log_message(LOG_ERROR, "statistics in %s are lost: %s", results->directory,
                    losses.error == EPROTO
                        ? "the program loaded another version of the layer than this tool's"
                        : strerror(losses.error));
    if (*losses.problem)
        log_message(LOG_ERROR, "%s", losses.problem);
    return complete && !losses.error && !losses.stats_file;
}

void results_release(struct results *results)
{
    for (size_t i = 0; i < results->count; i++)
        dump_file_release(&results->items[i].dump);
    free(results->items);
    free(results->devices);
}
