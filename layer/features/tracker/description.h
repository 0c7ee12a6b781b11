// What a buffer or an image is, and what it is for.
#pragma once

#include <stdbool.h>

#include <vulkan/vulkan_core.h>

enum purpose {
    PURPOSE_RENDER_TARGET,
    PURPOSE_DEPTH,
    PURPOSE_STORAGE_IMAGE,
    PURPOSE_TEXTURE,
    PURPOSE_SWAPCHAIN,
    PURPOSE_VERTEX,
    PURPOSE_INDEX,
    PURPOSE_UNIFORM,
    PURPOSE_STORAGE,
    PURPOSE_INDIRECT,
    PURPOSE_ACCELERATION_STRUCTURE,
    PURPOSE_STAGING,
    PURPOSE_BUFFER,   // of another use, or of many
    PURPOSE_SPANNING, // a buffer over a whole allocation that holds other resources too
    // These two are of allocations, for the bytes that no resource has.
    PURPOSE_MEMORY, // nothing is bound
    PURPOSE_UNUSED,
    PURPOSE_COUNT,
};

// It has no padding, so it can be hashed as bytes.
struct description {
    uint64_t size; // 0 for an image that was never bound
    uint64_t usage;
    uint32_t format, width, height, depth, layers;
    uint8_t mip_levels;
    uint8_t samples; // 0 for a buffer
    uint8_t purpose;
    bool is_sparse;
};

struct description description_of_buffer(const VkBufferCreateInfo *info);
struct description description_of_image(const VkImageCreateInfo *info);
// Of each of its images. The size is that of the texels alone, since the driver does not tell.
struct description description_of_swapchain(const VkSwapchainCreateInfoKHR *info);

static inline bool describes_image(const struct description *description)
{
    return description->samples;
}

// The dump's "Kind".
const char *purpose_name(enum purpose purpose);
