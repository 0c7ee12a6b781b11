#pragma once

#include <stdint.h>

// The values equal VkResult's. Any other failure of the block source is handed back to the caller unchanged.
typedef int32_t status;
enum {
    STATUS_OK = 0,
    STATUS_NO_HOST_MEMORY = -1,
    STATUS_NO_DEVICE_MEMORY = -2,
    STATUS_BUSY = -3, // VK_ERROR_INITIALIZATION_FAILED
    STATUS_TOO_MANY_OBJECTS = -10,
};
