// The layer's own access to the device's queues, for zero_memory and auto_defragment. With neither, nothing
// here is started and no queue command is intercepted.
//
// A queue may be stuck behind a wait that the program will signal only after it gets control back, and a
// thread may sit in the driver with that queue's lock for as long. So the layer waits for a queue, or for its
// lock, only until a deadline.
#pragma once

#include "layer/queues/errands.h"
#include "layer/queues/plan.h"
#include "layer/queues/windows.h"

struct queue {
    VkQueue handle;
    bool synchronizes_itself;
    struct lock lock;  // Vulkan's external synchronisation; guards what follows
    bool may_be_busy;  // the program has submitted since the marker
    struct job marker; // an empty submission that is not yet known to be done
};

struct queues {
    struct queue_plan plan;
    uint32_t count;
    struct queue *all;    // the program's, and the layer's own if there is one
    struct queue *worker; // where the layer's work goes; NULL if nothing is started
    struct windows windows;
    struct errands errands;
};

// Whether a device of this instance may intercept queue commands.
bool queues_may_be_needed(const struct config *config);

// Before the device is made: fills in `plan`.
void queues_plan(struct device *device, const VkDeviceCreateInfo *info, bool wants_sparse);
// Takes the program's own create info.
VkResult queues_start(struct device *device, const VkDeviceCreateInfo *info);
void queues_finish(struct device *device);

// Bracket every submission to one of the program's queues. Entering sends the layer's errands ahead, and if
// that fails the queue is not entered.
VkResult queue_enter(struct device *device, VkQueue handle);
void queue_leave(struct device *device, VkQueue handle);

// Bracket a command that needs the queue to itself but submits no work. They do nothing for a handle that is
// not one of the started queues.
struct queue *queue_lock(const struct device *device, VkQueue handle);
void queue_unlock(struct queue *queue);

// NULL if nothing is started.
struct queue *queue_find(const struct device *device, VkQueue handle);

// Has the errands done at once, unless it is safe and cheaper to leave them to the next queue_enter.
void queues_offer_errands(struct device *device);
// Before the host writes to memory that it cannot map.
VkResult queues_finish_clears(struct device *device);

// True if, within the time, every queue was locked and idle and every errand done. Then call queues_resume.
bool queues_pause(struct device *device, uint32_t milliseconds);
void queues_resume(struct device *device);
