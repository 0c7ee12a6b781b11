// vkAllocateMemory: which pool a request goes to.
#pragma once

#include "layer/memory/placing.h"

struct allocations {
    // A type's default pool, once it exists, if a request with no pNext needs nothing else.
    _Atomic(struct pool *) shortcuts[VK_MAX_MEMORY_TYPES];
    _Atomic uint64_t untouched[UNTOUCHED_REASON_COUNT]; // ever
    _Atomic uint64_t failures;
};

// The allocation's handle is handles_of(*range).
VkResult memory_allocate(struct device *device, const struct request *request, struct range **range);

// vkAllocateMemory, but it never overflows to the host.
VkResult memory_allocate_in_type_asked_for(struct device *device, const VkMemoryAllocateInfo *info,
                                           const VkAllocationCallbacks *callbacks, VkDeviceMemory *memory);
