// A device is the next layer's commands, an allocator, and one part for each module that keeps state.
// Only the module that declares a part looks inside it.
#pragma once

#include <vulkan/vk_layer.h>

#include "layer/auto_defragment/auto_defragment.h"
#include "layer/base/registry.h"
#include "layer/bind/alignment.h"
#include "layer/bind/resources.h"
#include "layer/capabilities.h"
#include "layer/defragment/passes.h"
#include "layer/defragment/tracking.h"
#include "layer/extension/block_callbacks.h"
#include "layer/extension/budgets.h"
#include "layer/extension/custom_pools.h"
#include "layer/extension/lost.h"
#include "layer/extension/persistent.h"
#include "layer/features/statistics/report.h"
#include "layer/map/mapping.h"
#include "layer/memory/allocate.h"
#include "layer/memory/handles.h"
#include "layer/memory/notes.h"
#include "layer/memory/pools.h"
#include "layer/objects/private_data.h"
#include "layer/queues/queues.h"

struct device {
    VkDevice handle;
    unsigned hook_groups;
    struct capabilities capabilities;
    struct physical_device *physical;
    const struct config *config;
    struct host_memory host;
    VkAllocationCallbacks callbacks; // behind `host`; zero for none
    PFN_vkGetDeviceProcAddr get_next_command;
    PFN_vkSetDeviceLoaderData set_loader_data; // for the layer's own queues and command buffers
    struct device *sibling;                    // the next on the same physical device
    struct device_commands next;

    struct allocations allocations;
    struct handles handles;
    struct pools pools;
    struct alignments alignments;
    struct resources resources;
    struct tracking tracking;
    struct passes passes;
    struct mappings mappings;
    struct notes_table notes;
    struct private_data private_data;
    struct custom_pools custom_pools;
    struct persistent persistent;
    struct lost lost;
    struct budgets budgets;
    struct block_callbacks block_callbacks;
    struct queues queues;
    struct auto_defragment auto_defragment;
    struct allocator allocator;
    struct report report;
};

extern struct registry device_registry;

// For the objects that the layer makes for itself.
static inline const VkAllocationCallbacks *device_callbacks(const struct device *device)
{
    return device->callbacks.pfnAllocation ? &device->callbacks : NULL;
}

// Takes a device, a queue or a command buffer.
static inline struct device *device_from(const void *handle)
{
    return registry_find(&device_registry, handle);
}
