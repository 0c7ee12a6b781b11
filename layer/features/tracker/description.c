#include "layer/features/tracker/description.h"

#include "layer/base/chain.h"
#include "layer/base/vulkan/tables.h"
#include "layer/core/traits.h"

// For a format that is newer than the build.
#define USUAL_TEXEL_SIZE 4

_Static_assert(sizeof(struct description) == 40, "a description has no padding");

static enum purpose purpose_of_buffer(uint64_t usage)
{
    const uint64_t uniform = VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT | VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT;
    const uint64_t storage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT;
    const uint64_t geometry = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_INDEX_BUFFER_BIT;
    const uint64_t transfer = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
    if (usage & geometry && usage & VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT)
        return PURPOSE_BUFFER;
    if (usage & VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR)
        return PURPOSE_ACCELERATION_STRUCTURE;
    if (usage & geometry)
        return usage & VK_BUFFER_USAGE_VERTEX_BUFFER_BIT ? PURPOSE_VERTEX : PURPOSE_INDEX;
    if (usage & storage)
        return PURPOSE_STORAGE;
    if (usage & uniform)
        return PURPOSE_UNIFORM;
    if (usage & VK_BUFFER_USAGE_INDIRECT_BUFFER_BIT)
        return PURPOSE_INDIRECT;
    return usage & ~transfer ? PURPOSE_BUFFER : PURPOSE_STAGING;
}

// A chained structure of 64-bit flags replaces the create info's own.
static uint64_t flags_of(const void *chain, VkStructureType type, VkFlags own)
{
    const struct image_create_flags2 *wide = chain_find(chain, type);
    return wide ? wide->flags : own;
}

static enum purpose purpose_of_image(uint64_t usage, VkImageTiling tiling)
{
    if (usage & VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT)
        return PURPOSE_DEPTH;
    if (usage & VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT)
        return PURPOSE_RENDER_TARGET;
    if (usage & VK_IMAGE_USAGE_STORAGE_BIT)
        return PURPOSE_STORAGE_IMAGE;
    bool is_for_host = tiling == VK_IMAGE_TILING_LINEAR && !(usage & VK_IMAGE_USAGE_SAMPLED_BIT);
    return is_for_host ? PURPOSE_STAGING : PURPOSE_TEXTURE;
}

struct description description_of_buffer(const VkBufferCreateInfo *info)
{
    uint64_t usage = buffer_usage_of(info);
    return (struct description){.size = info->size,
                                .usage = usage,
                                .purpose = (uint8_t)purpose_of_buffer(usage),
                                .is_sparse = info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT};
}

struct description description_of_image(const VkImageCreateInfo *info)
{
    uint64_t usage = flags_of(info->pNext, STRUCTURE_TYPE_IMAGE_USAGE_FLAGS_2, info->usage);
    uint64_t flags = flags_of(info->pNext, STRUCTURE_TYPE_IMAGE_CREATE_FLAGS_2, info->flags);
    return (struct description){.usage = usage,
                                .format = (uint32_t)info->format,
                                .width = info->extent.width,
                                .height = info->extent.height,
                                .depth = info->extent.depth,
                                .layers = info->arrayLayers,
                                .mip_levels = (uint8_t)info->mipLevels,
                                .samples = info->samples ? (uint8_t)info->samples : 1,
                                .purpose = (uint8_t)purpose_of_image(usage, info->tiling),
                                .is_sparse = flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT};
}

struct description description_of_swapchain(const VkSwapchainCreateInfoKHR *info)
{
    uint64_t usage = flags_of(info->pNext, STRUCTURE_TYPE_IMAGE_USAGE_FLAGS_2, info->imageUsage);
    uint64_t texel = format_info(info->imageFormat).block_size;
    return (struct description){.size = (texel ? texel : USUAL_TEXEL_SIZE) * info->imageExtent.width *
                                        info->imageExtent.height * info->imageArrayLayers,
                                .usage = usage,
                                .format = (uint32_t)info->imageFormat,
                                .width = info->imageExtent.width,
                                .height = info->imageExtent.height,
                                .depth = 1,
                                .layers = info->imageArrayLayers,
                                .mip_levels = 1,
                                .samples = 1,
                                .purpose = PURPOSE_SWAPCHAIN};
}

const char *purpose_name(enum purpose purpose)
{
    static const char *const names[PURPOSE_COUNT] = {
        [PURPOSE_RENDER_TARGET] = "render target",
        [PURPOSE_DEPTH] = "depth",
        [PURPOSE_STORAGE_IMAGE] = "storage image",
        [PURPOSE_TEXTURE] = "texture",
        [PURPOSE_SWAPCHAIN] = "swapchain",
        [PURPOSE_VERTEX] = "vertex",
        [PURPOSE_INDEX] = "index",
        [PURPOSE_UNIFORM] = "uniform",
        [PURPOSE_STORAGE] = "storage",
        [PURPOSE_INDIRECT] = "indirect",
        [PURPOSE_ACCELERATION_STRUCTURE] = "acceleration structure",
        [PURPOSE_STAGING] = "staging",
        [PURPOSE_BUFFER] = "buffer",
        [PURPOSE_SPANNING] = "spanning",
        [PURPOSE_MEMORY] = "memory",
        [PURPOSE_UNUSED] = "unused",
    };
    return names[purpose];
}
