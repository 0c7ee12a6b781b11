// All the parts of one device. Only the files of this folder see it.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"
#include "layer/features/defragmentation/defragmentation.h"
#include "layer/features/injection/injection.h"
#include "layer/features/overflow/overflow.h"
#include "layer/features/statistics/report.h"
#include "layer/features/take_over/take_over.h"
#include "layer/features/tracker/tracker.h"
#include "layer/services/compaction.h"

struct assembly {
    struct device device;
    PFN_vkGetDeviceProcAddr get_next_command;
    // What the program calls: the next layer's commands, replaced by the core's and wrapped by the features.
    struct device_commands commands;
    bool has_parts; // false with VMA_LAYER_DISABLE
    struct core core;
    struct queues queues;
    struct late_binds late_binds;
    struct relocations relocations;
    struct compaction compaction;
    struct extension extension;
    struct defragmentation defragmentation;
    struct auto_defragmentation auto_defragmentation;
    struct injection injection;
    struct overflow overflow;
    struct take_over take_over;
    struct tracker tracker;
    struct report report;
};

DECLARE_REGISTRY(assembly)

// Takes a zeroed assembly with its `device` filled in, before the driver is asked for the device.
void assembly_init(struct assembly *assembly);
bool assembly_defragments_automatically(const struct assembly *assembly);
// Chooses the features, and fills in `commands`. Call assembly_finish whatever this returns.
VkResult assembly_start(struct assembly *assembly, const VkDeviceCreateInfo *info);
void assembly_finish(struct assembly *assembly);
