// The driver's memory behind a block. Every vkAllocateMemory and vkFreeMemory that the driver sees is here.
#pragma once

#include "allocator/block/block.h"
#include "layer/map/mapping.h"
#include "vk_vma_layer.h"

struct backing {
    VkDeviceMemory memory;
    bool untouched;
    bool dedicated;              // to a resource, though it is not untouched
    VkUntouchedReasonVMA reason; // if it is untouched
    _Atomic float priority;
    struct block_mapping mapping;
};

// The `request` of pool_allocate_sole and pool_free for untouched memory. With NULL in its place, or with no
// `info`, a sole block is made like the pool's shared ones.
struct untouched_order {
    const VkMemoryAllocateInfo *info;
    const VkAllocationCallbacks *callbacks;
    VkUntouchedReasonVMA reason;
    const VkMemoryDedicatedAllocateInfo *dedication; // optional, and only without `info`
};

// Makes the device the source of its allocator's blocks.
void backing_start_allocator(struct device *device);

static inline struct backing *backing_of(const struct range *range)
{
    return range->block->backing;
}
