// What commands.def implies: the next layer's function tables, and the prototypes of ours.
#pragma once

#include "layer/base/newer_vulkan.h"
#include "vk_vma_layer.h"

// A device intercepts a hook only if it is in one of the device's groups.
enum hook_group {
    HOOK_EVEN_DISABLED = 1 << 0,
    HOOK_ALWAYS = 1 << 1,
    HOOK_WITH_EXTENSION = 1 << 2, // VK_VMA_memory_allocator was enabled
    HOOK_WITH_QUEUES = 1 << 3,    // the layer uses a queue itself
};

#define NEXT_POINTER(name) PFN_vk##name name;

// An entry is the extension's alias if that was enabled, else the core command; NULL if there is neither.
struct instance_commands {
#define INSTANCE_HOOK NEXT_POINTER
#define INSTANCE_CALL NEXT_POINTER
#include "layer/commands.def"
};

struct device_commands {
#define DEVICE_HOOK(name, when) NEXT_POINTER(name)
#define DEVICE_CALL NEXT_POINTER
#include "layer/commands.def"
};

#define LAYER_PROTOTYPE(name) __typeof__(*(PFN_vk##name)0) layer_##name;
#define INSTANCE_HOOK LAYER_PROTOTYPE
#define DEVICE_HOOK(name, when) LAYER_PROTOTYPE(name)
#define OWN_COMMAND LAYER_PROTOTYPE
#include "layer/commands.def"

LAYER_PROTOTYPE(CreateInstance)
