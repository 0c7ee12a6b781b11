// Which queue the layer's own work goes to. That is settled before the device exists, since a spare queue has
// to be asked for.
#pragma once

#include "layer/base/physical_device.h"

#define QUEUE_PLAN_MAX_FAMILIES 32

enum queue_access {
    ACCESS_NONE,
    ACCESS_OWN,         // a queue that the program does not know of
    ACCESS_ONLY_QUEUE,  // the program's only one, so whatever it submits later comes after our work
    ACCESS_ONE_OF_MANY, // one of the program's, which can be used only while it is idle
};

struct queue_plan {
    enum queue_access access;
    uint32_t family, index;
    VkDeviceQueueCreateFlags flags;
    bool binds_sparse; // never with ACCESS_ONE_OF_MANY
};

// 0 if there is no such family.
VkQueueFlags queue_family_flags(const struct physical_device *physical, uint32_t family);

// A queue that can fill and copy, and if possible and wanted also bind sparse memory.
struct queue_plan queue_plan_make(const struct physical_device *physical, const VkDeviceCreateInfo *info,
                                  bool wants_sparse);

// Adds a queue of the layer's own to `info`, if the plan has one. Release `*storage` once the device is made.
VkResult queue_plan_amend(const struct queue_plan *plan, const struct host_memory *host,
                          VkDeviceCreateInfo *info, void **storage);
