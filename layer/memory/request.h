// What a vkAllocateMemory call asks for, and whether it may be pooled.
#pragma once

#include "allocator/pool.h"
#include "vk_vma_layer.h"

#define UNTOUCHED_REASON_COUNT (VK_UNTOUCHED_REASON_NO_BLOCK_VMA + 1)
#define MAY_BE_POOLED VK_UNTOUCHED_REASON_MAX_ENUM_VMA
#define DEFAULT_PRIORITY 0.5F

struct config_pool;
struct device;

struct request {
    VkMemoryAllocateInfo info; // as the driver would get it, but for the options in its chain
    const VkAllocationCallbacks *callbacks;
    VkUntouchedReasonVMA reason;                     // or MAY_BE_POOLED
    VkAllocationCreateInfoVMA options;               // all zero if there are none
    struct pool *pool;                               // the options' own
    const VkMemoryDedicatedAllocateInfo *dedication; // for a block of its own that is not untouched
    struct pool_request placement;
    float priority;
    uint32_t dedicated_types;  // those that its resource accepts; 0 if it names none
    bool info_is_unfit;        // the driver must not see the dedication that it asks for
    bool hides_dedication;     // even if it is untouched: its buffer was made sparse
    bool keeps_type;           // its caller has its own way to choose another
    bool contents_are_foreign; // imported, or out of the layer's reach: never cleared or filled
};

// The one place that decides what goes to the driver untouched. It logs why it fails.
VkResult request_read(struct device *device, const VkMemoryAllocateInfo *info,
                      const VkAllocationCallbacks *callbacks, struct request *request);

static inline bool request_has(const struct request *request, VkAllocationCreateFlagsVMA any_of)
{
    return request->options.flags & any_of;
}

// Its options cannot be kept for memory that has the driver's handle.
static inline bool request_needs_own_handle(const struct request *request)
{
    return request->pool || request_has(request, VK_ALLOCATION_CREATE_CAN_BECOME_LOST_BIT_VMA);
}

// The part of that decision which depends only on the device and the type.
VkUntouchedReasonVMA request_judge_type(const struct device *device, uint32_t type);

// The config's pool for the request in `type`, or NULL.
const struct config_pool *request_find_rule(const struct device *device, const struct request *request,
                                            uint32_t type);

// In lower case, as in the statistics file.
const char *untouched_reason_name(VkUntouchedReasonVMA reason);
