// One image of each kind that a copy could get wrong, and how to write and read all its texels.
#pragma once

#include "tests/support/resources.h"

struct shape {
    VkImageType type;
    VkFormat format;
    VkExtent3D extent;
    uint32_t levels, layers;
    VkImageCreateFlags flags;
    VkImageTiling tiling;
    VkSampleCountFlagBits samples; // 0 for one
    struct {
        VkImageAspectFlags aspect;
        uint32_t block_bytes;
        uint32_t block_side;  // texels
        uint32_t subsampling; // log2, in both directions
    } parts[3];
};

// Goes round the shapes that the device supports.
const struct shape *shape_next(const struct harness *harness, uint32_t *cursor);
VkImage shape_create_image(const struct harness *harness, const struct shape *shape);
// Of all the texels, tightly packed.
VkDeviceSize shape_bytes(const struct shape *shape);

void shape_transition(const struct shape *shape, VkCommandBuffer commands, VkImage image, VkImageLayout from,
                      VkImageLayout to);

// The image is in VK_IMAGE_LAYOUT_GENERAL. A multisampled one is cleared to the buffer's first texel, and is
// read by a resolve.
void shape_write(struct harness *harness, const struct shape *shape, VkImage image,
                 const struct bound_buffer *from);
void shape_read(struct harness *harness, const struct shape *shape, VkImage image,
                const struct bound_buffer *to);
