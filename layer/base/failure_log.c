#include "layer/base/failure_log.h"

static size_t slot_of(uint64_t number)
{
    return (size_t)(number <= FAILURES_KEPT ? number - 1 : FAILURES_KEPT + number % FAILURES_KEPT);
}

void failure_log_add(struct failure_log *log, const struct failure *failure)
{
    const struct failure *previous = failure_log_find(log, log->count);
    log->streak = previous && previous->successes == failure->successes ? log->streak + 1 : 1;
    log->kept[slot_of(log->count + 1)] = *failure;
    log->causes[failure->cause]++;
    log->count++;
}

const struct failure *failure_log_find(const struct failure_log *log, uint64_t number)
{
    bool kept = number >= 1 && number <= log->count &&
                (number <= FAILURES_KEPT || log->count - number < FAILURES_KEPT);
    return kept ? &log->kept[slot_of(number)] : NULL;
}

uint64_t failure_log_survived(const struct failure_log *log, uint64_t successes)
{
    const struct failure *latest = failure_log_find(log, log->count);
    return latest && successes <= latest->successes ? log->count - log->streak : log->count;
}

const char *failure_cause_name(uint64_t cause)
{
    static const char *const names[FAILURE_CAUSE_COUNT] = {
        [FAILURE_LIMIT] = "limit", [FAILURE_DRIVER] = "driver", [FAILURE_FRAGMENTATION] = "fragmentation",
        [FAILURE_COUNT] = "count", [FAILURE_POOL] = "pool",     [FAILURE_INJECTED] = "injected",
    };
    return cause < FAILURE_CAUSE_COUNT ? names[cause] : "unknown";
}

static void write_failure(struct json_writer *writer, const struct failure_log *log, uint64_t number,
                          uint64_t successes)
{
    const struct failure *failure = failure_log_find(log, number);
    writer_open_line(writer, NULL, '{');
    writer_number(writer, "Number", number);
    writer_number(writer, "Milliseconds", failure->milliseconds);
    writer_string(writer, "Cause", failure_cause_name(failure->cause));
    writer_number(writer, "Size", failure->size);
    writer_number(writer, "MemoryType", failure->type);
    writer_number(writer, "Heap", failure->heap);
    writer_number(writer, "LiveAllocations", failure->live_count);
    writer_number(writer, "LiveBytes", failure->live_bytes);
    writer_number(writer, "HeldBytes", failure->held_bytes);
    writer_number(writer, "ProcessHeldBytes", failure->process_held_bytes);
    if (failure->limit != UINT64_MAX)
        writer_number(writer, "LimitBytes", failure->limit);
    if (failure->vram_limit != UINT64_MAX) {
        writer_number(writer, "VramLimitBytes", failure->vram_limit);
        writer_number(writer, "VramHeldBytes", failure->vram_held_bytes);
    }
    writer_number(writer, "AllocationsAfter",
                  successes > failure->successes ? successes - failure->successes : 0);
    writer_close(writer, '}');
}

void failure_log_write(struct json_writer *writer, const char *key, const struct failure_log *log,
                       uint64_t successes)
{
    writer_open(writer, key, '{');
    writer_number(writer, "Count", log->count);
    writer_number(writer, "Survived", failure_log_survived(log, successes));
    writer_open_line(writer, "Causes", '{');
    for (unsigned cause = 0; cause < FAILURE_CAUSE_COUNT; cause++)
        if (log->causes[cause])
            writer_number(writer, failure_cause_name(cause), log->causes[cause]);
    writer_close(writer, '}');
    writer_open(writer, "List", '[');
    for (uint64_t number = 1; number <= log->count; number++) {
        if (!failure_log_find(log, number))
            number = log->count - FAILURES_KEPT + 1;
        write_failure(writer, log, number, successes);
    }
    writer_close(writer, ']');
    writer_close(writer, '}');
}
