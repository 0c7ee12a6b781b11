// A window is a short-lived buffer through which the device reaches memory whatever is bound to it.
#pragma once

#include <stdbool.h>

#include <vulkan/vulkan_core.h>

#include "allocator/block/range.h"

struct device;

// Vulkan promises that all windows of a device agree in these.
struct windows {
    uint64_t alignment;
    uint64_t size_step; // a driver may round a buffer's size up to a multiple of this
    uint32_t types;
};

VkResult windows_start(struct device *device);

// Unbound.
VkResult window_create(const struct device *device, uint64_t size, VkBuffer *window,
                       VkMemoryRequirements *requirements);

// How many bytes from the range's start a window can reach: its span, less at the end of an odd block, or 0.
uint64_t window_reach(const struct device *device, const struct range *range);

// Has the device clear a range before the program's next submission. Memory that no window reaches, such as
// dedicated or exported memory, stays as the driver made it.
VkResult window_clear(struct device *device, const struct range *range);
