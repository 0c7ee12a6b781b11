// A bind is late if submitted work still waits for the host. That work can reach the new resource through a
// device address or a descriptor that is updated after it was bound, but a sparse bind or a clear that the
// layer queues behind it would come too late: the work's writes would be lost. Such a bind fails instead.
#pragma once

#include "layer/services/work/queues.h"

struct late_binds {
    struct queues *queues;
    struct device_commands inner;
    bool updates_descriptors_late; // the device has a feature for it
    struct lock lock;              // guards the map; taken after any other
    struct handle_map reachable;   // buffers, to how many have the handle
};

DECLARE_REGISTRY(late_binds)

// Once the queues have started, and any other part has wrapped the binds. It takes the program's create info.
void late_binds_start(struct late_binds *late, const VkDeviceCreateInfo *info,
                      struct device_commands *commands);
void late_binds_finish(struct late_binds *late);

// Whether a new buffer had better be plain, because a sparse bind of it is likely to be late.
bool late_binds_are_likely(const struct late_binds *late, const VkBufferCreateInfo *info);
