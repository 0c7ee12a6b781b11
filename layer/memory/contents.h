// What new memory holds, when the config says.
#pragma once

#include "allocator/block/range.h"
#include "layer/config/config.h"

struct device;

static inline bool contents_are_treated(const struct config *config)
{
    return config->zero_memory;
}

// For a range that the program has not seen yet.
VkResult contents_prepare(struct device *device, struct range *range);
