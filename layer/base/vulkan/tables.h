// Facts about structures and formats, generated from the vk.xml that came with the headers.
#pragma once

#include <vulkan/vulkan_core.h>

struct format_info {
    VkImageAspectFlags aspects; // those that a copy names, so PLANE_0 and up if there are several planes
    uint8_t plane_count;        // depth and stencil together count as one
    struct {
        uint8_t width_divisor, height_divisor;
    } planes[3];
    uint8_t block_size; // the bytes of a texel, or of a compressed block of them
};

// For a structure that can be in a pNext chain. 0 if it is unknown, provisional or of another platform.
size_t structure_size(VkStructureType type);
// All zero for an unknown format.
struct format_info format_info(VkFormat format);
