// vkAllocateMemory: which pool a request goes to.
#pragma once

#include "layer/core/memory/placing.h"

// For a request that has been read. The allocation's handle is handles_of(*range).
VkResult memory_allocate(struct core *core, const struct request *request, struct range **range);

// vkAllocateMemory, for whatever the quick path leaves.
VkResult memory_allocate_for_program(struct core *core, const VkMemoryAllocateInfo *info,
                                     const VkAllocationCallbacks *callbacks, VkDeviceMemory *memory);
