// The layer's own access to the device's queues, for zero_memory and auto_defragment. With neither, nothing
// here is started and no queue command is intercepted.
//
// A queue may be stuck behind a wait that the program will signal only after it gets control back, and a
// thread may sit in the driver with that queue's lock for as long. So the layer waits for a queue, or for its
// lock, only until a deadline.
#pragma once

#include "layer/core/core.h"
#include "layer/services/work/host_waits.h"
#include "layer/services/work/queue_plan.h"
#include "layer/services/work/work_list.h"

struct queue {
    VkQueue handle;
    bool is_own; // the program does not know of it
    bool synchronizes_itself;
    struct lock lock;  // Vulkan's external synchronisation; guards what follows
    bool may_be_busy;  // the program has submitted since the marker
    struct job marker; // an empty submission that is not yet known to be done
};

struct queues {
    const struct device *device;
    struct core *core;
    struct device_commands inner; // what its wrappers call
    struct observer observer;
    struct queue_plan plan;
    uint32_t count;
    struct queue *all;    // the program's, and then the layer's own
    struct queue *worker; // where fills and copies go; NULL if nothing is started
    struct queue *binder; // where sparse binds go; NULL if the layer makes none
    struct work_list work;
    struct work_list *binds; // the binder's: `work` or `separate_binds`
    struct work_list separate_binds;
    struct host_waits waits;
};

DECLARE_REGISTRY(queues)

// Carries out `plan`, if it has a queue. It takes the program's own create info.
VkResult queues_start(struct queues *queues, const VkDeviceCreateInfo *info);
void queues_finish(struct queues *queues);

// Bracket every submission to one of the program's queues. Entering sends the layer's work ahead, and if
// that fails the queue is not entered.
VkResult queue_enter(struct queues *queues, VkQueue handle);
void queue_leave(struct queues *queues, VkQueue handle);

// Bracket a command that needs the queue to itself but submits no work. They do nothing for a handle that is
// not one of the started queues.
struct queue *queue_lock(const struct queues *queues, VkQueue handle);
void queue_unlock(struct queue *queue);

// These have the waiting work done at once, unless it is safe and cheaper to leave it to the next
// queue_enter.
void queues_offer_clears(struct queues *queues);
void queues_offer_binds(struct queues *queues);
// Has the work done on each queue that is idle by the deadline.
void queues_hasten(struct queues *queues, uint64_t deadline);
// Before the host writes to memory that it cannot map. After a failure a fill may yet overwrite it.
VkResult queues_finish_clears(struct queues *queues);

// Destroys the object now, or once the device is done with it.
void queues_dispose(struct queues *queues, struct garbage garbage);

// True if, within the time, all queues were locked and idle and all work done. Then call queues_resume.
bool queues_pause(struct queues *queues, uint32_t milliseconds);
void queues_resume(struct queues *queues);

// Wraps the commands that need a queue to themselves, once the queues have started.
void queues_wrap(struct queues *queues, struct device_commands *commands);

// Whether zero_memory needs a queue on this device.
bool clears_need_queue(const struct device *device);
// Has the device clear a range before the program's next submission. Memory that no alias buffer reaches,
// such as dedicated or exported memory, stays as the driver made it.
VkResult clear_on_device(struct core *core, const struct range *range);
