// Work items of one kind, as one job on a queue.
#pragma once

#include "layer/core/map/gates.h"
#include "layer/services/work/alias_buffer.h"
#include "layer/services/work/job.h"

// Where the layer's work goes.
struct work_target {
    const struct device *device;
    struct gates *gates;
    VkQueue queue;
    uint32_t family;
    struct alias_limits aliases;
};

// A transfer copies from `source`, or without one clears. A bind puts the memory behind all of `buffer`.
struct work_item {
    VkDeviceMemory memory;
    uint64_t offset, size;
    VkDeviceMemory source;
    uint64_t source_offset;
    VkBuffer buffer;
};

// Memory or a buffer that its owner has given up. It may outlive the call that did so, and with it that
// call's allocation callbacks, so it was made with the device's.
struct garbage {
    VkDeviceMemory memory;
    VkBuffer buffer;
};

struct batch_entry {
    struct work_item item;
    VkBuffer aliases[2];       // through which a transfer reaches its memory and its source
    struct garbage garbage[2]; // destroyed with the batch: the item's memory, and its source or buffer
};

struct batch {
    struct job job;
    struct batch *newer;
    uint32_t waiters; // threads that keep its fence from being destroyed
    uint32_t count;
    bool is_in_time; // it runs before all of the program's work that waits for the host
    struct batch_entry entries[];
};

// NULL if the host is out of memory.
struct batch *batch_create(const struct device *device, const struct work_item *items, uint32_t count);
void batch_destroy(const struct device *device, struct batch *batch);

// After a failure nothing was sent.
VkResult batch_send_transfers(const struct work_target *target, struct batch *batch);
// Waits for `value` on the timeline, if there is one, and signals the next.
VkResult batch_send_binds(const struct work_target *target, struct batch *batch, VkSemaphore timeline,
                          uint64_t value);

void garbage_destroy(const struct device *device, const struct garbage *garbage);

static inline bool work_item_names(const struct work_item *item, const struct garbage *garbage)
{
    return garbage->buffer ? item->buffer == garbage->buffer
                           : item->memory == garbage->memory || item->source == garbage->memory;
}
