// The allocations that failed on one device. The tool reads it from a process that may have another word
// size, so every member has 64 bits.
#pragma once

#include "layer/base/json_writer.h"

// This many of the first, and this many of the latest.
#define FAILURES_KEPT 8

enum failure_cause {
    FAILURE_LIMIT,
    FAILURE_DRIVER,
    FAILURE_FRAGMENTATION, // the blocks have that much free, but not in one place that suits
    FAILURE_COUNT,         // the driver's limit on the number of allocations
    FAILURE_POOL,          // a pool of the config is full, and has when_full: fail
    FAILURE_INJECTED,      // by fail_allocation
    FAILURE_CAUSE_COUNT,
};

struct failure {
    uint64_t milliseconds;
    uint64_t size, type, heap, cause;
    uint64_t live_count, live_bytes, held_bytes; // of the heap, on this device
    uint64_t limit;                              // UINT64_MAX for none
    uint64_t process_held_bytes;                 // of the heap, by all devices, which is what the limit is on
    uint64_t vram_limit, vram_held_bytes;        // the same for the device-local heaps together
    uint64_t successes;                          // the device's allocations until then
};

// Starts as all zero.
struct failure_log {
    uint64_t count;
    uint64_t streak; // how many of the latest had no success between them
    uint64_t causes[FAILURE_CAUSE_COUNT];
    struct failure kept[2 * FAILURES_KEPT];
};

void failure_log_add(struct failure_log *log, const struct failure *failure);

// Failures count from 1. NULL for one that is not kept.
const struct failure *failure_log_find(const struct failure_log *log, uint64_t number);

// How many were followed by an allocation that succeeded, given the device's `successes` by now.
uint64_t failure_log_survived(const struct failure_log *log, uint64_t successes);

// In lower case, as in the dump.
const char *failure_cause_name(uint64_t cause);

// The dump's member Failures.
void failure_log_write(struct json_writer *writer, const char *key, const struct failure_log *log,
                       uint64_t successes);
