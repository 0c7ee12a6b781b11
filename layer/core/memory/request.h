// What a vkAllocateMemory call asks for, and whether it may be pooled.
#pragma once

#include "layer/core/core.h"

struct request {
    VkMemoryAllocateInfo info; // as the driver would get it, but for the structures that are hidden
    const VkAllocationCallbacks *callbacks;
    struct pool_request placement;

    // For a caller with wishes of its own, to set between request_init and request_read.
    VkStructureType callers_structure; // in the chain: the caller has read it, and the driver must not
    struct pool *pool;
    place_function *place; // instead of place_in_pool
    const void *context;   // for `place`
    bool dedicated;        // it gets a block of its own
    bool prefers_sharing;  // to the dedicated memory that its driver merely prefers
    bool needs_own_handle; // it cannot do with the driver's
    bool keeps_type;       // it never overflows to the host
    bool keeps_pool;       // no other partition will do
    bool stays_mapped;
    bool expects_failure; // which is then neither counted nor explained

    // What request_read finds.
    enum unpooled_reason reason;                     // or MAY_BE_POOLED
    uint32_t chain_reasons;                          // a bit for each reason that the chain gives
    const VkMemoryDedicatedAllocateInfo *dedication; // for a block of its own that the layer makes
    float priority;
    bool info_is_unfit;        // the driver must not see the dedication that it asks for
    bool hides_dedication;     // even if it is not pooled: its buffer was made sparse, or take_over caused it
    bool contents_are_foreign; // imported, or out of the layer's reach: never cleared or filled
};

static inline void request_init(struct request *request, const VkMemoryAllocateInfo *info,
                                const VkAllocationCallbacks *callbacks)
{
    *request = (struct request){.info = *info,
                                .callbacks = callbacks,
                                .placement.size = info->allocationSize,
                                .priority = DEFAULT_PRIORITY};
}

// The flags that ask for nothing that a shared block lacks.
static inline VkMemoryAllocateFlags request_flags_of_blocks(const struct core *core)
{
    const struct capabilities *capabilities = &core->device->capabilities;
    return (capabilities->one_physical_device ? VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT : 0U) |
           (capabilities->device_address ? VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT : 0U);
}

// For a request that names its resource. VMA's blocks have the default priority, but its dedicated
// allocations have 0 unless the program sets another, so take_over would put all that it takes first in line
// for eviction.
static inline float request_priority_of_resource(const struct core *core, float asked)
{
    return asked == 0 && core->config->take_over ? DEFAULT_PRIORITY : asked;
}

// Before request_read, for a caller that knows the resource. `is_alone` says that no other will be bound.
void request_name_resource(const struct core *core, struct request *request, const struct needs *needs,
                           bool is_alone);

// The one place that decides what is not pooled. It logs why it fails.
VkResult request_read(struct core *core, struct request *request);

// The config's pool for the request in `type`, or NULL.
const struct config_pool *request_find_rule(const struct core *core, const struct request *request,
                                            uint32_t type);
