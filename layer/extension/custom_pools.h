// The pools that the program makes. A handle is a number that is never used again, so a stale one is refused.
#pragma once

#include "allocator/pool.h"
#include "layer/base/handle_map.h"
#include "vk_vma_layer.h"

#define NO_SUCH_POOL "the pool is not a live pool of this device"

struct device;

struct custom_pools {
    struct lock lock;
    struct handle_map by_handle;
};

// NULL if the device has no such pool.
struct pool *custom_pools_find(struct device *device, VkMemoryPoolVMA handle);

// The same, but a misuse of `command` if there is none. VK_NULL_HANDLE gives NULL and VK_SUCCESS.
VkResult custom_pools_find_optional(struct device *device, const char *command, VkMemoryPoolVMA handle,
                                    struct pool **pool);

// The pools themselves go with all the others.
void custom_pools_finish(struct device *device);
