// What a vkAllocateMemory call asks for, and whether it may be pooled.
#pragma once

#include "allocator/pool.h"
#include "vk_vma_layer.h"

#define UNTOUCHED_REASON_COUNT (VK_UNTOUCHED_REASON_NO_BLOCK_VMA + 1)
#define MAY_BE_POOLED VK_UNTOUCHED_REASON_MAX_ENUM_VMA
#define DEFAULT_PRIORITY 0.5F

struct device;

struct request {
    VkMemoryAllocateInfo info; // as the driver would get it
    const VkAllocationCallbacks *callbacks;
    VkUntouchedReasonVMA reason; // or MAY_BE_POOLED
    struct pool_request placement;
    float priority;
    uint32_t dedicated_types;  // those that its resource accepts; 0 if it names none
    bool info_is_unfit;        // it would have the driver dedicate more memory than the resource needs
    bool contents_are_foreign; // imported, or out of the layer's reach: never cleared or filled
};

// The one place that decides what goes to the driver untouched. The memory type must exist.
struct request request_read(struct device *device, const VkMemoryAllocateInfo *info,
                            const VkAllocationCallbacks *callbacks);

// The part of that decision which depends only on the device and the type.
VkUntouchedReasonVMA request_judge_type(const struct device *device, uint32_t type);

// In lower case, as in the statistics file.
const char *untouched_reason_name(VkUntouchedReasonVMA reason);
