// Memory, buffers, images and one-shot commands on a harness. Any failure fails the running test, except in
// functions that return a VkResult.
#pragma once

#include "tests/support/harness.h"

#define MEMORY_HOST (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)
#define MEMORY_DEVICE VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT

// A transfer buffer with an allocation of its own.
struct bound_buffer {
    VkBuffer buffer;
    VkDeviceMemory memory;
    VkDeviceSize size;
    void *mapped; // if VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT was asked for
};

// An optimal-tiling transfer image with an allocation of its own.
struct bound_image {
    VkImage image;
    VkDeviceMemory memory;
    uint32_t width;
    uint32_t height;
};

// The types that a program can use for any resource without enabling a feature.
uint32_t memory_ordinary_types(const struct harness *harness);
// The first of `type_bits` that has all of `flags`.
uint32_t memory_type_find(const struct harness *harness, uint32_t type_bits, VkMemoryPropertyFlags flags);
VkResult memory_try_allocate(const struct harness *harness, VkDeviceSize size, uint32_t type,
                             const void *next, VkDeviceMemory *memory);
VkDeviceMemory memory_allocate(const struct harness *harness, VkDeviceSize size, uint32_t type);
void *memory_map(const struct harness *harness, VkDeviceMemory memory);

// Unbound, for transfers and `usage`.
VkBuffer buffer_create(const struct harness *harness, VkDeviceSize size, VkBufferUsageFlags usage);
// Unbound, RGBA8, for transfers.
VkImage image_create(const struct harness *harness, uint32_t width, uint32_t height, VkImageTiling tiling);

struct bound_buffer bound_buffer_create(const struct harness *harness, VkDeviceSize size,
                                        VkMemoryPropertyFlags flags);
void bound_buffer_destroy(const struct harness *harness, const struct bound_buffer *buffer);
struct bound_image bound_image_create(const struct harness *harness, uint32_t width, uint32_t height);
void bound_image_destroy(const struct harness *harness, const struct bound_image *image);

// Sends pixels through a new image and back, and requires them unchanged.
void image_round_trip(struct harness *harness, uint32_t width, uint32_t height);

// Binds on extra_queue and waits for it.
VkResult sparse_bind(const struct harness *harness, const VkBindSparseInfo *info);

VkCommandBuffer commands_begin(struct harness *harness);
// Orders all earlier commands before all later ones and before the host.
void commands_barrier(VkCommandBuffer commands);
// Takes a new image to VK_IMAGE_LAYOUT_GENERAL.
void commands_prepare_image(VkCommandBuffer commands, VkImage image);
// Both copy the whole image, which is in VK_IMAGE_LAYOUT_GENERAL, and end with a barrier.
void commands_copy_to_image(VkCommandBuffer commands, VkBuffer from, const struct bound_image *to);
void commands_copy_from_image(VkCommandBuffer commands, const struct bound_image *from, VkBuffer to);
// Adds a barrier, submits, waits and frees.
void commands_run(struct harness *harness, VkCommandBuffer commands);
