#include "cli/conditions.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/groups.h"
#include "cli/output.h"
#include "layer/base/config/number.h"
#include "layer/base/log.h"

#define PEAK_PREFIX "peak="

void conditions_add(struct conditions *conditions, const char *text)
{
    if (strcmp(text, "leaks") == 0) {
        conditions->leaks = true;
        return;
    }
    if (strncmp(text, PEAK_PREFIX, strlen(PEAK_PREFIX)) != 0)
        command_usage_error("--fail-on takes 'leaks' or 'peak=SIZE', one at a time, and not '%s'", text);
    const char *size = text + strlen(PEAK_PREFIX);
    uint64_t bytes;
    const char *problem = number_parse_size(size, &bytes);
    if (problem)
        command_usage_error("--fail-on peak: '%s' %s", size, problem);
    if (!conditions->has_peak || bytes < conditions->peak_bytes)
        conditions->peak_bytes = bytes;
    conditions->has_peak = true;
}

static struct caption describe_process(const struct results *results, const struct result *result)
{
    struct phrase name = phrase_from_name(result->featured->record.name);
    if (results->count == 1)
        return caption_format("%s", name.text);
    return caption_format("%s (process %" PRIu32 ")", name.text, result->featured->process_id);
}

static struct caption describe_leaks(uint64_t allocations, uint64_t bytes, uint64_t resources)
{
    struct caption memory = caption_format("%s allocation%s (%s)", phrase_from_count(allocations).text,
                                           allocations == 1 ? "" : "s", phrase_from_bytes(bytes).text);
    struct caption others = caption_format("%s %s", phrase_from_count(resources).text,
                                           resources == 1 ? "buffer or image" : "buffers or images");
    return !resources     ? memory
           : !allocations ? others
                          : caption_format("%s and %s", memory.text, others.text);
}

// A program that never destroys its device would otherwise pass, whatever it leaked.
static bool has_leaks(const char *process, const struct result *result)
{
    const struct sums *sums = &result->gpu;
    bool leaked = sums->leaked || sums->leaked_resources;
    bool left = result->ending.kind != ENDING_NONE && (sums->live || sums->live_resources);
    if (leaked)
        log_message(LOG_ERROR, "--fail-on leaks: %s leaked %s", process,
                    describe_leaks(sums->leaked, sums->leaked_bytes, sums->leaked_resources).text);
    if (left)
        log_message(LOG_ERROR, "--fail-on leaks: %s ended with %s live, on a device that it never destroyed",
                    process, describe_leaks(sums->live, sums->live_bytes, sums->live_resources).text);
    return leaked || left;
}

static bool is_over_peak(const char *process, const struct result *result, uint64_t most)
{
    uint64_t peak = result->gpu.peak_live_bytes;
    if (peak <= most)
        return false;
    char limit[NUMBER_TEXT_MAX];
    number_format_size(most, limit);
    log_message(LOG_ERROR, "--fail-on peak=%s: %s had %s in use, which is %s more", limit, process,
                phrase_from_bytes(peak).text, phrase_from_bytes(peak - most).text);
    return true;
}

// NULL if all that the program did was seen.
static const char *find_doubt(const struct results *results, const struct child *child)
{
    if (child->left_running.count > 0)
        return "the program has left a process running, which --wait would include";
    if (results->count == 0)
        return "the layer saw no Vulkan device";
    return results->config_refused ? "the layer refused the settings of a process" : NULL;
}

int conditions_check(const struct conditions *conditions, const struct results *results,
                     const struct child *child)
{
    if (!child->started || (!conditions->leaks && !conditions->has_peak))
        return 0;
    bool met = false;
    for (const struct result *result = results->items; result < results->items + results->count; result++) {
        struct caption process = describe_process(results, result);
        met |= conditions->leaks && has_leaks(process.text, result);
        met |= conditions->has_peak && is_over_peak(process.text, result, conditions->peak_bytes);
    }
    if (met)
        return EXIT_CONDITION_MET;
    const char *doubt = find_doubt(results, child);
    if (doubt)
        log_message(LOG_ERROR, "--fail-on cannot be checked: %s", doubt);
    return doubt ? EXIT_LAUNCHER_FAILED : 0;
}
