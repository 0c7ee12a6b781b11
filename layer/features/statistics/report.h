// Statistics for people: the dump, stats_file, the leak list and the monitor.
// Unless stats_file or monitor is set, nothing here runs between a device's creation and its destruction.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/base/lock.h"

#define REPORT_MAX_PIN_REASONS 16

struct device;
struct history;

struct gpu_facts {
    VkPhysicalDeviceProperties properties;
    VkPhysicalDeviceMemoryProperties memory;
    uint64_t heap_limits[VK_MAX_MEMORY_HEAPS]; // UINT64_MAX for none
};

struct pinned_figure {
    const char *reason; // a string constant
    uint64_t allocations;
    uint64_t bytes;
};

struct defragmentation_figures {
    bool attempted;
    uint64_t moved_allocations, moved_bytes, released_bytes;
    uint32_t pinned_count;
    struct pinned_figure pinned[REPORT_MAX_PIN_REASONS];
};

struct report {
    uint32_t number; // devices count from 1; 0 before the start, and in the child of a fork
    uint64_t started_at;
    struct gpu_facts gpu; // a copy, since a careless program destroys its instance and leaves its device
    bool monitored;
    struct history *history; // NULL unless somebody will read it
    struct device *next;     // in the process's list
    struct lock lock;        // guards what follows, and the history
    struct defragmentation_figures defragmentation;
};

// Tells `vma-layer run` that the layer was loaded.
void report_announce_instance(void);

// A failure costs only the history, with a warning.
void report_start(struct device *device);
// Call it while the program's allocations are still there.
void report_finish(struct device *device);

// The dump of this moment, NUL-terminated, which the caller releases with free(). Hold no lock.
VkResult report_build_dump(struct device *device, bool with_map, char **json, size_t *length);

// Adds to the device's totals.
void report_add_moves(struct device *device, uint64_t allocations, uint64_t bytes, uint64_t released_bytes);
// Replaces the list of what could not move.
void report_set_pinned(struct device *device, const struct pinned_figure *pinned, uint32_t count);
