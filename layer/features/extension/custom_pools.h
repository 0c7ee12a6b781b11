// The pools that the program makes. A handle is a number that is never used again, so a stale one is refused.
#pragma once

#include "layer/features/extension/extension.h"

#define NO_SUCH_POOL "the pool is not a live pool of this device"

// NULL if the device has no such pool.
struct pool *custom_pools_find(struct extension *extension, VkMemoryPoolVMA handle);

// The same, but a misuse of `command` if there is none. VK_NULL_HANDLE gives NULL and VK_SUCCESS.
VkResult custom_pools_find_optional(struct extension *extension, const char *command, VkMemoryPoolVMA handle,
                                    struct pool **pool);
