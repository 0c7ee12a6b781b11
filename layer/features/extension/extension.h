// VK_VMA_memory_allocator on one device, but for its defragmentation and its dump. The commands and
// VkAllocationCreateInfoVMA work whether or not the program enabled it.
#pragma once

#include "allocator/eviction/evictor.h"
#include "layer/base/own_commands.h"
#include "layer/core/core.h"

struct custom_pools {
    struct lock lock;
    struct handle_map by_handle;
};

struct lost {
    struct observer observer;
    struct evictor evictor;
    struct lock lock;     // guards the rest, and changes to the evictor's frame
    uint64_t frame_index; // the program's, which unlike the evictor's may fall
    bool program_counts;
};

// The lock is held during a callback, so they never overlap. It is taken before the pool list's.
struct block_callbacks {
    struct observer observer; // added at the first call
    struct lock lock;
    VkBlockCallbacksVMA given;
};

struct persistent {
    struct observer observer;
    struct lock lock; // taken after an allocation's marks, and before a block's mapping lock
    uint32_t releases;
    struct side_table by_range;
    struct persistent_mapping *all;
};

struct virtual_blocks {
    struct lock lock; // guards the next two
    struct handle_map by_handle;
    struct allocator *records; // has no pools: it is made with the first block, for its table of ranges
    struct side_table user_data;
};

struct extension {
    const struct device *device;
    struct core *core;
    const struct device_commands *commands; // as the program calls them
    PFN_vkQueuePresentKHR inner_present;
    struct custom_pools custom_pools;
    struct persistent persistent;
    struct lost lost;
    struct block_callbacks block_callbacks;
    struct virtual_blocks virtual_blocks;
    atomic_uint budget_source; // found at the first query
    bool below_validation;
};

DECLARE_REGISTRY(extension)

// For a command that would pass the program's handles to the driver, or give the program new ones.
static inline VkResult extension_check_order(const struct extension *extension, const char *command)
{
    return extension->below_validation
               ? misuse(command, "the validation layer must come after " VK_VMA_MEMORY_ALLOCATOR_LAYER_NAME)
               : VK_SUCCESS;
}

// Takes a zeroed structure. `commands` outlives it, and is wrapped only if the extension is `enabled`.
void extension_init(struct extension *extension, struct core *core, struct device_commands *commands,
                    bool enabled);
// After the core.
void extension_finish(struct extension *extension);
