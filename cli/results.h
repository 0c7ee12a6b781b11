// What the layer leaves for the launcher, from every process of the program that it ran.
#pragma once

#include "cli/child.h"
#include "cli/dump_file.h"
#include "layer/base/platform.h"
#include "layer/features/statistics/protocol.h"

struct recorded_device {
    uint32_t process_id, image, number;
    struct record record;
};

// Of several devices. A peak is the highest of any one.
struct sums {
    uint64_t devices, running, exited;
    uint64_t requested, pooled, unpooled[RECORD_REASONS];
    uint64_t failed, survived, causes[FAILURE_CAUSE_COUNT];
    uint64_t spilled, spilled_bytes;
    uint64_t driver_allocations, peak_live_bytes, peak_held_bytes;
    uint64_t leaked, leaked_bytes, leaked_resources; // by destroyed devices
    uint64_t live, live_bytes, live_resources;       // on the others
};

enum ending_kind {
    ENDING_UNKNOWN, // another process waited for it
    ENDING_EXIT,
    ENDING_SIGNAL,
    ENDING_EXEC,
    ENDING_NONE, // it is still running
};

struct ending {
    enum ending_kind kind;
    int status;
    int signal; // with ENDING_UNKNOWN, what the program's exit status suggests, or 0
};

// One process on one GPU.
struct result {
    const struct recorded_device *featured;
    struct sums gpu, process;
    struct ending ending;
    struct dump_file dump; // of the featured device; all zero if it is lost
};

struct results {
    char directory[PLATFORM_PATH_MAX];
    bool layer_loaded, config_refused;
    struct recorded_device *devices;
    size_t device_count;
    struct result *items; // those with failures first, and then by size
    size_t count;
};

// Makes the directory, and names it in the environment. Says why when it fails.
bool results_prepare(struct results *results);
// Reads the directory and removes it. False, with the reason said, if statistics were lost.
bool results_collect(struct results *results, const struct child *child);
void results_release(struct results *results);

// The allocations that succeeded.
uint64_t record_successes(const struct record *record);
void sums_add(struct sums *sums, const struct record *record);
// Whether the device has changed since its dump was saved.
bool result_dump_is_older(const struct result *result);
