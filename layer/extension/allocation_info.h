// What the program may ask and say about one allocation.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/block/range.h"

#define NO_SUCH_ALLOCATION "the memory is not a live allocation of this device"

struct device;

// Pooled, untouched or lost. NULL for any other handle.
struct range *allocation_find(struct device *device, VkDeviceMemory memory);
