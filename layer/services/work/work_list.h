// What the layer needs the device to do before the program's next submission. A work item waits on a list, is
// sent in a batch, and keeps the memory and the buffer that it names alive until it is done.
#pragma once

#include "allocator/base/lock.h"
#include "layer/services/work/batch.h"

// With nothing of the program's ahead of it, a batch that takes longer than this has hung the device.
#define WORK_TIMEOUT_MILLISECONDS 10000

enum work_kind {
    WORK_TRANSFER,
    WORK_BIND,
    WORK_KIND_COUNT,
};

struct work_items {
    struct work_item *items;
    uint32_t count, capacity;
};

struct work_list {
    const struct device *device;
    struct work_target target;
    bool shares_queue; // with the program, so the host does not wait for its binds
    struct lock lock;  // guards the rest; taken after any other
    struct work_items waiting[WORK_KIND_COUNT];
    struct batch *oldest, *newest; // sent, and not known to be done
    bool ever_sent;

    // A sparse bind is not ordered with submissions, even on its own queue. On a shared queue, this timeline
    // orders them.
    VkSemaphore binds;
    uint64_t binds_sent, binds_awaited;
};

// False if the host is out of memory. Follow it with queues_offer_clears or queues_offer_binds.
bool work_add(struct work_list *work, enum work_kind kind, const struct work_item *item);
uint32_t work_waiting(struct work_list *work);
// Whether any is waiting or not yet done.
bool work_is_open(struct work_list *work);
// The same, for transfers alone.
bool work_is_transferring(struct work_list *work);
bool work_has_sent_transfers(struct work_list *work);
// Destroys what was kept for items that are done by now.
void work_retire(struct work_list *work);
// Whether a bind of `use`'s buffer, or a transfer to its part of the memory, is waiting, or is neither done
// nor known to be in time.
bool work_may_be_late_for(struct work_list *work, const struct work_item *use);
// For all that has been sent.
void work_note_in_time(struct work_list *work);
// Drops the clears that are waiting. False if there were none.
bool work_give_up_clears(struct work_list *work);
// VK_TIMEOUT if what was sent is not done by then.
VkResult work_await_sent(struct work_list *work, uint32_t milliseconds);

// These three need the queue's lock. The last two wait, so the queue must be idle; VK_TIMEOUT means
// that the work was sent and may still be running.
VkResult work_send_locked(struct work_list *work);
VkResult work_complete_locked(struct work_list *work);
// Bypasses the lists. After any other failure nothing was sent.
VkResult work_run_locked(struct work_list *work, enum work_kind kind, const struct work_item *contents,
                         uint32_t count);

// Replaces the waiting bind of the same buffer. False if there is none. It needs the queue's lock too.
bool work_replace_bind_locked(struct work_list *work, const struct work_item *bind);

// Cancels the waiting items that name the object. True if a batch still uses it.
bool work_cancel(struct work_list *work, struct garbage garbage);
// The same, and that batch will destroy it.
bool work_adopt_garbage(struct work_list *work, struct garbage garbage);

// The device is idle.
void work_finish(struct work_list *work);
