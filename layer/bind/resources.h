// What the layer must know of a buffer or an image, and cannot ask the driver later. The usual kinds, a plain
// buffer and a plain optimal image, have no traits and are not recorded.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/base/lock.h"
#include "layer/base/handle_map.h"

struct device;

enum resource_trait {
    TRAIT_LINEAR_TILING = 1 << 0,
    TRAIT_MODIFIER_TILING = 1 << 1,
    TRAIT_EXTERNAL = 1 << 2, // somebody else may have worked out its size
    TRAIT_SPARSE = 1 << 3,
    TRAIT_DISJOINT = 1 << 4,
    TRAIT_PAGED = 1 << 5,       // auto_defragment reports the alignment of a sparse buffer for it
    TRAIT_MADE_SPARSE = 1 << 6, // by auto_defragment
};

struct trait_table {
    atomic_uint count; // while it is 0, a lookup takes no lock
    struct lock lock;
    struct handle_map map;
};

struct resources {
    struct trait_table buffers, images;
};

#define BUFFER_USAGE_OF_VULKAN_1_0 (((uint32_t)VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT << 1) - 1)

// From the chain if it is there.
uint64_t buffer_usage_of(const VkBufferCreateInfo *info);

unsigned traits_of_buffer_info(const VkBufferCreateInfo *info);
unsigned traits_of_image_info(const VkImageCreateInfo *info);

unsigned traits_of_buffer(struct device *device, VkBuffer buffer);
unsigned traits_of_image(struct device *device, VkImage image);

void resources_finish(struct device *device);
