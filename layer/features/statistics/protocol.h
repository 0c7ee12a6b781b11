// What the layer and the command-line tool agree on. Only the dump's format is public.
#pragma once

#include "layer/base/failure_log.h"
#include "layer/base/resource_totals.h"

// Raised only when a reader of the older version would misread a dump. New members do not raise it.
#define DUMP_FORMAT_VERSION 1

// `vma-layer run` names a private directory in this variable. The name of each file there is
// PID-IMAGE-NUMBER and a suffix. IMAGE tells apart the programs that have had one process id, as after an
// exec. NUMBER is 0 unless it is named here.
#define LAUNCHER_DIRECTORY_VARIABLE "VMA_LAYER_LAUNCHER_DIRECTORY"
#define LAUNCHER_LOADED_SUFFIX ".loaded"       // empty: the layer was loaded
#define LAUNCHER_REFUSED_SUFFIX ".refused"     // empty: the config made it refuse an instance
#define LAUNCHER_LOST_SUFFIX ".lost"           // empty, with an errno value: a file here could not be written
#define LAUNCHER_UNWRITTEN_SUFFIX ".unwritten" // says why the stats_file could not be written
#define LAUNCHER_RECORD_SUFFIX ".record"       // with a device: its struct record
#define LAUNCHER_STATS_SUFFIX ".json"          // with a device: its latest dump, unless another is featured

// Requests to the monitor. Each is answered with a dump.
#define MONITOR_REQUEST_FIGURES "figures" // without the map
#define MONITOR_REQUEST_NOW "now"
#define MONITOR_REQUEST_PEAK "peak"

enum device_state {
    DEVICE_RUNNING,
    DEVICE_EXITED, // the process ended without destroying it
    DEVICE_DESTROYED,
};

#define RECORD_NAME_MAX 256
#define RECORD_HEAPS 16
#define RECORD_REASONS 24
#define RECORD_REASON_NAME_MAX 32

struct record_level {
    uint64_t live_count, live_bytes, peak_live_bytes;
    uint64_t block_count, held_bytes, peak_held_bytes;
    uint64_t blocks_acquired;
};

// The figures that the layer writes in a dump and the tool brings up to date. X gets each one's name, and the
// member that has it in the structures of both.
// clang-format off
#define REQUEST_FIGURES(X) \
    X("AllocationsRequested", requested) X("AllocationsPooled", pooled) X("AllocationsFailed", failed) \
    X("AllocationsSpilled", spilled) X("SpilledBytes", spilled_bytes)
#define PROCESS_FIGURES(X) \
    X("Devices", devices) X("DriverAllocations", driver_allocations) X("PeakLiveBytes", peak_live_bytes) \
    X("PeakHeldBytes", peak_held_bytes) X("LeakedAllocations", leaked) X("LeakedBytes", leaked_bytes)
#define LEVEL_FIGURES(X) \
    X("LiveAllocations", live_count) X("LiveBytes", live_bytes) X("Blocks", block_count) \
    X("HeldBytes", held_bytes) X("PeakLiveBytes", peak_live_bytes) X("PeakHeldBytes", peak_held_bytes) \
    X("DriverAllocations", blocks_acquired)
// clang-format on

// A device's figures, in a file that the layer maps and keeps up to date with every call. So they are exact
// however the process ends. The layout is the same for 32-bit and 64-bit programs.
struct record {
    uint64_t size; // of this structure; 0 until the names are there
    uint64_t gpu;  // counts the process's GPUs from 0
    uint64_t state;
    uint64_t milliseconds; // the device's age when it was last seen
    char name[RECORD_NAME_MAX], executable[RECORD_NAME_MAX], gpu_name[RECORD_NAME_MAX];
    char reason_names[RECORD_REASONS][RECORD_REASON_NAME_MAX];

    uint64_t pooled, unpooled[RECORD_REASONS];
    uint64_t spilled, spilled_bytes;
    struct record_level total, heaps[RECORD_HEAPS];
    struct failure_log failures;
    struct resource_totals resources; // all zero unless they are tracked
};

// Programs probe the GPU with short-lived devices, so a dump features the one that matters and not the last.
struct weight {
    bool has_failures;
    uint64_t peak_held_bytes;
};

static inline bool weight_reaches(struct weight weight, struct weight other)
{
    if (weight.has_failures != other.has_failures)
        return weight.has_failures;
    return weight.peak_held_bytes >= other.peak_held_bytes;
}
