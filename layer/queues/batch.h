// Errands of one kind, as one job on the worker queue.
#pragma once

#include "layer/queues/errands.h"

// Memory or a buffer that its owner has given up.
struct remains {
    VkDeviceMemory memory;
    VkBuffer buffer;
    VkAllocationCallbacks callbacks; // zero for none
};

struct batch_entry {
    struct errand errand;
    VkBuffer windows[2];       // through which a transfer reaches its memory and its source
    struct remains remains[2]; // destroyed with the batch: the errand's memory, and its source or buffer
};

struct batch {
    struct job job;
    struct batch *newer;
    uint32_t waiters; // threads that keep its fence from being destroyed
    uint32_t count;
    struct batch_entry entries[];
};

// NULL if the host is out of memory.
struct batch *batch_create(const struct device *device, const struct errand *errands, uint32_t count);
void batch_destroy(const struct device *device, struct batch *batch);

// After a failure nothing was sent.
VkResult batch_send_transfers(const struct device *device, struct batch *batch);
// Waits for `value` on the timeline, and signals the next.
VkResult batch_send_binds(const struct device *device, struct batch *batch, VkSemaphore timeline,
                          uint64_t value);

void remains_destroy(const struct device *device, const struct remains *remains);

static inline bool errand_names(const struct errand *errand, const struct remains *remains)
{
    return remains->buffer ? errand->buffer == remains->buffer
                           : errand->memory == remains->memory || errand->source == remains->memory;
}
