// Where in the driver's memory a resource goes. A bind that the driver could not take never reaches it.
#pragma once

#include "allocator/pool.h"
#include "layer/core/core.h"

// Turns the program's offset in a pooled allocation into the driver's memory and offset. If the allocation's
// place does not suit, one that is not settled is placed again, and otherwise a non-linear resource goes to a
// second place. Failing both, it logs why and returns VK_ERROR_OUT_OF_DEVICE_MEMORY.
VkResult fit_resource(struct core *core, struct range *range, const struct needs *needs,
                      VkDeviceMemory *memory, VkDeviceSize *offset);

// Gives an allocation a new place in `pool`. Its marks are locked, and it is not settled.
VkResult fit_place_again_locked(struct core *core, struct range *range, struct pool *pool,
                                uint64_t alignment);

// For memory that is not pooled: refuses a resource that the type it has spilled to does not suit.
VkResult fit_check_unpooled(struct core *core, const struct range *range, const struct needs *needs);
