// What the layer needs the device to do before the program's next submission. An errand waits on a list, is
// sent in a batch, and keeps the memory and the buffer that it names alive until it is done.
#pragma once

#include "allocator/base/lock.h"
#include "layer/queues/job.h"

// With nothing of the program's ahead of it, a batch that takes longer than this has hung the device.
#define ERRAND_PATIENCE_MILLISECONDS 10000

struct batch;

enum errand_kind {
    ERRAND_TRANSFER,
    ERRAND_BIND,
    ERRAND_KIND_COUNT,
};

// A transfer copies from `source`, or without one clears. A bind puts the memory behind all of `buffer`.
struct errand {
    VkDeviceMemory memory;
    uint64_t offset, size;
    VkDeviceMemory source;
    uint64_t source_offset;
    VkBuffer buffer;
};

struct errand_list {
    struct errand *errands;
    uint32_t count, capacity;
};

struct errands {
    struct lock lock; // guards the rest; taken after any other
    struct errand_list waiting[ERRAND_KIND_COUNT];
    struct batch *oldest, *newest; // sent, and not known to be done
    bool ever_sent;

    // A sparse bind is not ordered with submissions, even on its own queue. This timeline orders them.
    VkSemaphore binds;
    uint64_t binds_sent, binds_awaited;
};

// False if the host is out of memory. Follow it with queues_offer_errands.
bool errands_add(struct device *device, enum errand_kind kind, const struct errand *errand);
uint32_t errands_waiting(struct device *device);
// Whether any is waiting or not yet done.
bool errands_are_open(struct device *device);
// The same, for transfers alone.
bool errands_are_transferring(struct device *device);
// Destroys what was kept for errands that are done by now.
void errands_retire(struct device *device);
// Drops the clears that are waiting, and gives what was sent this long to finish. False if none was waiting.
bool errands_give_up_clears(struct device *device, uint32_t milliseconds);

// These three need the worker queue's lock. The last two wait, so the queue must be idle; VK_TIMEOUT means
// that the work was sent and may still be running.
VkResult errands_send_locked(struct device *device);
VkResult errands_complete_locked(struct device *device);
// Bypasses the lists. After any other failure nothing was sent.
VkResult errands_run_locked(struct device *device, enum errand_kind kind, const struct errand *contents,
                            uint32_t count);

// Replaces the waiting bind of the same buffer. False if there is none. It needs the worker queue's lock too.
bool errands_replace_bind_locked(struct device *device, const struct errand *bind);

// Cancel the errands that name the object, and destroy it now or once the device is done with it.
void errands_free_memory(struct device *device, VkDeviceMemory memory,
                         const VkAllocationCallbacks *callbacks);
void errands_destroy_buffer(struct device *device, VkBuffer buffer, const VkAllocationCallbacks *callbacks);

// The device is idle.
void errands_finish(struct device *device);

static inline bool errands_were_sent(const struct errands *errands)
{
    return errands->ever_sent;
}
