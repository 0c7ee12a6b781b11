// Whether work that the program has submitted still waits for a signal that it has not submitted: in
// practice, for the host. Whatever the layer sends to that queue runs too late for such work.
//
// Only timeline semaphores count. The signal of a binary one must be submitted before the wait, and an event
// must not be set while a command buffer waits for it (VUID-vkSetEvent-event-09543).
#pragma once

#include "allocator/base/lock.h"
#include "layer/base/device.h"
#include "layer/base/handle_map.h"

struct host_wait {
    VkSemaphore semaphore;
    uint64_t value;
};

// All zero but for `device` is a start.
struct host_waits {
    const struct device *device;
    atomic_bool may_be_open, were_ever_open;
    struct lock lock;            // guards the rest; taken after any other
    struct handle_map timelines; // to the highest value that is known to come without the host
    struct host_wait *open;      // one for each semaphore
    uint32_t count, capacity;
};

void host_waits_finish(struct host_waits *waits);

// The first makes the semaphore through `inner`. The second comes before it is destroyed.
VkResult host_waits_create_semaphore(struct host_waits *waits, PFN_vkCreateSemaphore inner,
                                     const VkSemaphoreCreateInfo *info,
                                     const VkAllocationCallbacks *callbacks, VkSemaphore *semaphore);
void host_waits_forget_semaphore(struct host_waits *waits, VkSemaphore semaphore);

// Before the layer's work is sent ahead of the submission. They fail only if the host is out of memory.
VkResult host_waits_note_submits(struct host_waits *waits, uint32_t count, const VkSubmitInfo *infos);
VkResult host_waits_note_submits2(struct host_waits *waits, uint32_t count, const VkSubmitInfo2 *infos);
VkResult host_waits_note_binds(struct host_waits *waits, uint32_t count, const VkBindSparseInfo *infos);

bool host_waits_are_open(struct host_waits *waits);
