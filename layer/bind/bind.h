#pragma once

#include <vulkan/vulkan_core.h>

struct device;

// These turn the program's memory and offset, pooled or not, into the driver's.
VkResult bind_translate_buffer(struct device *device, VkBuffer buffer, VkDeviceMemory *memory,
                               VkDeviceSize *offset);
VkResult bind_translate_image(struct device *device, VkImage image, VkImageAspectFlagBits plane,
                              VkDeviceMemory *memory, VkDeviceSize *offset);
