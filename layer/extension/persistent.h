// Allocations that stay mapped for life. Each is a user of its block's mapping, except while they are
// released.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/block/block.h"

struct device;
struct persistent_mapping;

struct persistent {
    struct lock lock; // taken after an allocation's marks, and before a block's mapping lock and the notes'
    uint32_t releases;
    struct persistent_mapping *all;
};

// For a new allocation in a mappable type.
VkResult persistent_add(struct device *device, struct range *range);
// Before its notes go. Accepts any allocation, as do the rest.
void persistent_forget(struct device *device, const struct range *range);

bool persistent_is(struct device *device, const struct range *range);
// NULL if it has no such mapping, or that is released.
void *persistent_pointer(struct device *device, const struct range *range);

// Call it just before `source` takes the place of `destination`. After a failure it must stay where it is.
VkResult persistent_move(struct device *device, const struct range *source, const struct range *destination);

void persistent_finish(struct device *device);
