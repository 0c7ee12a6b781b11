// A block is mapped whole, once, and all its allocations share the mapping.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/block/block.h"

struct backing;
struct device;

struct block_mapping {
    struct lock lock; // held while the driver maps or unmaps this block
    uint32_t users;
    char *base;                      // NULL if it is not mapped
    struct backing *previous, *next; // among the mapped blocks
    char *direct_base;               // of untouched memory: byte 0 of the program's own mapping,
    bool direct_is_whole;            // and whether that covers all of it
};

struct mappings {
    struct lock lock; // guards the list; taken after a block's lock
    struct backing *mapped;
    atomic_uint count;
};

// Untouched memory must not be mapped by the program meanwhile. A shared block stays mapped after its last
// user, so that the next costs no driver call; in a 32-bit process only a few do.
VkResult mapping_acquire(struct device *device, const struct block *block, char **base);
void mapping_release(struct device *device, const struct block *block);

// Unmaps every block that has no user. False if there was none.
bool mapping_release_idle(struct device *device);

// For a block that is about to be freed.
void mapping_forget_block(struct device *device, struct backing *backing);
