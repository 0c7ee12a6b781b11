// What the layer must know of a buffer or an image, and cannot ask the driver later.
#pragma once

#include <vulkan/vulkan_core.h>

// The usual kinds, a plain buffer and a plain optimal image, have none.
enum resource_trait {
    TRAIT_LINEAR_TILING = 1 << 0,
    TRAIT_MODIFIER_TILING = 1 << 1,
    TRAIT_EXTERNAL = 1 << 2, // somebody else may have worked out its size
    TRAIT_SPARSE = 1 << 3,
    TRAIT_DISJOINT = 1 << 4,         // its planes are bound one by one
    TRAIT_PAGED = 1 << 5,            // a buffer that is reported with the alignment of a sparse one
    TRAIT_REBINDABLE = 1 << 6,       // one that the layer has made sparse, and can bind again elsewhere
    TRAIT_SHARES_PLANE = 1 << 7,     // it may share its contents with an image that is not identical
    TRAIT_DRIVER_MAPS = 1 << 8,      // an image that the driver reads or writes on the host
    TRAIT_ALIASING = 1 << 9,         // an image that may share its contents with an identical one
    TRAIT_DESCRIPTOR_HEAP = 1 << 10, // a buffer whose address may need more alignment than it reports
};

#define BUFFER_USAGE_OF_VULKAN_1_0 (((uint32_t)VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT << 1) - 1)

// From the chain if it is there.
uint64_t buffer_usage_of(const VkBufferCreateInfo *info);
unsigned traits_of_buffer_info(const VkBufferCreateInfo *info);
unsigned traits_of_image_info(const VkImageCreateInfo *info);
