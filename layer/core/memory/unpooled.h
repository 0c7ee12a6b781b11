// Why memory is not pooled, and goes to the driver as the program asked for it.
#pragma once

#include "layer/base/device.h"

// The values are public, as VkUntouchedReasonVMA.
enum unpooled_reason {
    UNPOOLED_DEDICATED,
    UNPOOLED_EXTERNAL,
    UNPOOLED_CAPTURE_REPLAY,
    UNPOOLED_LAZILY_ALLOCATED,
    UNPOOLED_PROTECTED,
    UNPOOLED_TILE_MEMORY,
    UNPOOLED_DEVICE_MASK,
    UNPOOLED_UNKNOWN_STRUCTURE,
    UNPOOLED_UNKNOWN_FLAG,
    UNPOOLED_PLACED_MAP,
    UNPOOLED_POOLING_OFF,
    UNPOOLED_ZERO_INITIALIZED,
    UNPOOLED_LARGE,
    UNPOOLED_NO_BLOCK,
    UNPOOLED_TIGHT_HEAP,
    UNPOOLED_REASON_COUNT,
    MAY_BE_POOLED,
};

// The reasons that depend only on the device and the type. request_read finds the rest.
enum unpooled_reason unpooled_reason_of_type(const struct device *device, uint32_t type);
// Why the device could not pool an allocation for each resource, to follow "because". NULL if it could.
const char *unpooled_dedication_obstacle(const struct device *device);
// In lower case, as in the statistics file.
const char *unpooled_reason_name(enum unpooled_reason reason);
