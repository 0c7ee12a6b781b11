// Serving a request from one pool: in a shared block, in a block of its own, or at the cost of others.
#pragma once

#include "layer/memory/request.h"

// What a request gets if it cannot share a block.
enum own_block {
    OWN_BLOCK_NONE,
    OWN_BLOCK_SOLE, // made like the pool's others, behind a handle of ours
    OWN_BLOCK_UNTOUCHED,
};

static inline bool is_shortage(VkResult result)
{
    return result == VK_ERROR_OUT_OF_DEVICE_MEMORY || result == VK_ERROR_TOO_MANY_OBJECTS;
}

VkResult allocate_in_pool(struct device *device, const struct request *request, struct pool *pool,
                          enum own_block own, struct range **range);

// A place in the pool or, if the pool has none, in a block of its own. Its contents are not prepared.
VkResult memory_find_place(struct pool *pool, const struct pool_request *placement, struct range **range);
