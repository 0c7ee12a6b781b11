// Statistics for people: the dump, stats_file, the leak list and the monitor.
// Unless stats_file or monitor is set, nothing here runs during a device's life but to note a failure.
#pragma once

#include "allocator/eviction/evictor.h"
#include "layer/features/statistics/program.h"
#include "layer/features/tracker/tracker.h"
#include "layer/services/mover.h"

struct history;

struct gpu_facts {
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
    struct heap_limits limits;
    // What the report's advice depends on.
    bool only_reports_limits, can_auto_defragment, auto_defragments, overflows, can_take_over, takes_over;
};

struct recorder {
    struct lock lock; // guards what the record holds; comes after the report's, and before the allocator's
    _Atomic(struct record *) record; // NULL unless under `vma-layer run`
    struct observer observer;
    PFN_vkFreeMemory free_memory;
};

struct report {
    const struct device *device;
    struct core *core;
    struct relocations *relocations;
    const struct evictor *evictor;
    struct tracker *tracker;
    uint32_t number;     // devices count from 1; 0 before the start, and in the child of a fork
    uint32_t gpu_number; // the process's GPUs count from 0
    uint64_t started_at;
    struct program program;
    struct gpu_facts gpu; // a copy, since a careless program destroys its instance and leaves its device
    bool monitored;
    struct history *history; // NULL unless somebody will read it
    struct report *next;     // in the process's list
    struct lock lock;        // guards the history and the failures
    struct failure_log failures;
    struct observer observer;
    struct recorder recorder;
};

DECLARE_REGISTRY(report)

static inline uint64_t report_age(const struct report *report)
{
    return platform_milliseconds() - report->started_at;
}

// Fill in the report's pointers first. A failure costs only the history, with a warning.
void report_start(struct report *report, struct device_commands *commands);
// Call it while the program's allocations are still there. It accepts a report that was never started.
void report_finish(struct report *report);
