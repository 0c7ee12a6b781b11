// A block is mapped whole, once, and all its allocations share the mapping.
#pragma once

#include "layer/core/map/gates.h"
#include "layer/core/memory/backing.h"

struct mappings {
    struct gates *gates;
    struct lock lock; // guards the list; taken after a block's lock
    struct backing *mapped;
    atomic_uint count;
    _Atomic uint64_t bytes;
};

// Memory that is not pooled must not be mapped by the program meanwhile. A shared block stays mapped after
// its last user, so that the next costs no driver call; in a 32-bit process only a few do.
VkResult mapping_acquire(struct mappings *mappings, const struct block *block, char **base);
void mapping_release(struct mappings *mappings, const struct block *block);

// Unmaps every block that has no user. False if there was none.
bool mapping_release_idle(struct mappings *mappings);

// Whether a map that failed so is worth another try, now that idle blocks are unmapped.
bool mapping_should_retry(struct mappings *mappings, VkResult result);
// Before an image with TRAIT_DRIVER_MAPS is bound to a block's `memory`: maps it, if it is mappable, until it
// is freed. NVK refuses a map during its own, and RADV and Turnip keep a pointer into ours.
void mapping_keep_for_driver(struct mappings *mappings, VkDeviceMemory memory);
// For a block that is about to be freed.
void mapping_forget_block(struct mappings *mappings, struct backing *backing);
