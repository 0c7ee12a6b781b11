// Which queues the layer's own work goes to. That is settled before the device exists, since a spare queue
// has to be asked for.
#pragma once

#include "layer/base/physical_device.h"

#define QUEUE_PLAN_MAX_FAMILIES 32

enum queue_access {
    ACCESS_NONE,
    ACCESS_OWN,         // a queue that the program does not know of
    ACCESS_ONLY_QUEUE,  // the program's only one, so whatever it submits later comes after our work
    ACCESS_ONE_OF_MANY, // one of the program's, which can be used only while it is idle
};

struct queue_choice {
    enum queue_access access;
    uint32_t family, index;
    VkDeviceQueueCreateFlags flags;
};

struct queue_plan {
    struct queue_choice worker; // fills and copies
    // For sparse binds: the worker, or a queue of the layer's own in another family. Never
    // ACCESS_ONE_OF_MANY.
    struct queue_choice binder;
};

static inline bool queue_plan_has_separate_binder(const struct queue_plan *plan)
{
    return plan->binder.access == ACCESS_OWN &&
           (plan->worker.access != ACCESS_OWN || plan->worker.family != plan->binder.family);
}

// 0 if there is no such family.
VkQueueFlags queue_family_flags(const struct physical_device *physical, uint32_t family);

// A queue that can fill and copy, and if possible and wanted one that can bind sparse memory.
struct queue_plan queue_plan_make(const struct physical_device *physical, const VkDeviceCreateInfo *info,
                                  bool wants_sparse);

// Adds the layer's own queues to `info`, if the plan has any. Release `*storage` once the device is made.
VkResult queue_plan_amend(const struct queue_plan *plan, const struct host_memory *host,
                          VkDeviceCreateInfo *info, void **storage);
