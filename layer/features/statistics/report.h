// Statistics for people: the dump, stats_file, the leak list and the monitor.
// Unless stats_file or monitor is set, nothing here runs between a device's creation and its destruction.
#pragma once

#include "allocator/eviction/evictor.h"
#include "layer/services/mover.h"

struct history;

struct gpu_facts {
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
    uint64_t heap_limits[VK_MAX_MEMORY_HEAPS]; // UINT64_MAX for none
};

struct report {
    const struct device *device;
    struct core *core;
    struct relocations *relocations;
    const struct evictor *evictor;
    uint32_t number; // devices count from 1; 0 before the start, and in the child of a fork
    uint64_t started_at;
    struct gpu_facts gpu; // a copy, since a careless program destroys its instance and leaves its device
    bool monitored;
    struct history *history; // NULL unless somebody will read it
    struct report *next;     // in the process's list
    struct lock lock;        // guards the history
};

DECLARE_REGISTRY(report)

// Fill in the report's pointers first. A failure costs only the history, with a warning.
void report_start(struct report *report);
// Call it while the program's allocations are still there. It accepts a report that was never started.
void report_finish(struct report *report);
