// Serving a request from one pool: in a shared block, or in a block of its own.
#pragma once

#include "layer/core/memory/request.h"

static inline bool is_shortage(VkResult result)
{
    return result == VK_ERROR_OUT_OF_DEVICE_MEMORY || result == VK_ERROR_TOO_MANY_OBJECTS;
}

bool request_may_share(const struct request *request, const struct pool *pool);
place_function place_in_pool;

// In the request's own way, if it has one.
static inline VkResult allocate_in_pool(struct core *core, const struct request *request, struct pool *pool,
                                        enum own_block own, struct range **range)
{
    return (request->place ? request->place : place_in_pool)(core, request, pool, own, range);
}

// lane_take_place_of, after any background move of either range. Hold the marks of `range`.
bool memory_take_place_of(struct core *core, struct range *range, struct range *place);
// A place in the pool or, if the pool has none, in a block of its own. Its contents are not prepared.
VkResult memory_find_place(struct pool *pool, const struct pool_request *placement, struct range **range);
