// The driver's memory behind a block.
#pragma once

#include "allocator/block/block.h"
#include "layer/core/map/gates.h"
#include "layer/core/memory/nt_handles.h"
#include "layer/core/memory/unpooled.h"

struct backing;

struct block_mapping {
    struct lock lock; // held while the driver maps or unmaps this block
    uint32_t users;
    bool kept;                       // for the driver, which counts as a user for good
    char *base;                      // NULL if it is not mapped
    struct backing *previous, *next; // among the mapped blocks
    char *direct_base;               // of memory that is not pooled: byte 0 of the program's own mapping,
    bool direct_is_whole;            // and whether that covers all of it
};

struct backing {
    VkDeviceMemory memory;
    uint64_t size;
    bool unpooled;
    bool dedicated;              // to a resource, though the layer made it
    enum unpooled_reason reason; // if it is not pooled
    _Atomic float priority;
    struct gate gate;
    struct block_mapping mapping;
    struct nt_handles nt_handles;
};

// The `request` of pool_allocate_sole and pool_free for memory that is not pooled. With NULL in its place, or
// with no `info`, a sole block is made like the pool's shared ones.
struct block_order {
    const VkMemoryAllocateInfo *info;
    const VkAllocationCallbacks *callbacks;
    enum unpooled_reason reason;
    const VkMemoryDedicatedAllocateInfo *dedication; // optional, and only without `info`
};

static inline struct backing *backing_of(const struct range *range)
{
    return range->block->backing;
}
