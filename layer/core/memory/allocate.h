// vkAllocateMemory: which pool a request goes to.
#pragma once

#include "layer/core/memory/placing.h"

// For a request that has been read. The allocation's handle is handles_of(*range).
VkResult memory_allocate(struct core *core, const struct request *request, struct range **range);
