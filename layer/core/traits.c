#include "layer/core/traits.h"

#include "layer/base/chain.h"
#include "layer/base/vulkan/tables.h"

uint64_t buffer_usage_of(const VkBufferCreateInfo *info)
{
    const struct buffer_usage2 *usage2 = chain_find(info->pNext, STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2);
    return usage2 ? usage2->usage : info->usage;
}

unsigned traits_of_buffer_info(const VkBufferCreateInfo *info)
{
    unsigned traits = info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT ? TRAIT_SPARSE : 0;
    if (buffer_usage_of(info) & BUFFER_USAGE_DESCRIPTOR_HEAP_BIT)
        traits |= TRAIT_DESCRIPTOR_HEAP;
    if (!info->pNext)
        return traits;
    const VkExternalMemoryBufferCreateInfo *external =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO);
    const VkDedicatedAllocationBufferCreateInfoNV *dedicated =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_BUFFER_CREATE_INFO_NV);
    if ((external && external->handleTypes) || (dedicated && dedicated->dedicatedAllocation))
        traits |= TRAIT_EXTERNAL;
    return traits;
}

unsigned traits_of_image_info(const VkImageCreateInfo *info)
{
    const VkExternalMemoryImageCreateInfo *external =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    const VkExternalMemoryImageCreateInfoNV *external_nv =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO_NV);
    const VkDedicatedAllocationImageCreateInfoNV *dedicated =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_IMAGE_CREATE_INFO_NV);
    const struct image_create_flags2 *flags2 = chain_find(info->pNext, STRUCTURE_TYPE_IMAGE_CREATE_FLAGS_2);
    uint64_t flags = flags2 ? flags2->flags : info->flags;

    unsigned traits = 0;
    if ((external && external->handleTypes) || (external_nv && external_nv->handleTypes) ||
        (dedicated && dedicated->dedicatedAllocation))
        traits |= TRAIT_EXTERNAL;
    if (info->tiling != VK_IMAGE_TILING_OPTIMAL)
        traits |= info->tiling == VK_IMAGE_TILING_LINEAR ? TRAIT_LINEAR_TILING : TRAIT_MODIFIER_TILING;
    if (flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT)
        traits |= TRAIT_SPARSE;
    // An image of one plane has the flag only to alias a plane of another
    // (VUID-VkImageCreateInfo-format-01577).
    if (flags & VK_IMAGE_CREATE_DISJOINT_BIT &&
        (format_info(info->format).plane_count != 1 || traits & TRAIT_MODIFIER_TILING))
        traits |= TRAIT_DISJOINT;
    if (flags & VK_IMAGE_CREATE_ALIAS_BIT)
        traits |= TRAIT_ALIASING;
    if (flags & VK_IMAGE_CREATE_DISJOINT_BIT && flags & VK_IMAGE_CREATE_ALIAS_BIT)
        traits |= TRAIT_SHARES_PLANE;
    const VkImageStencilUsageCreateInfo *stencil =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO);
    const struct image_create_flags2 *usage2 = chain_find(info->pNext, STRUCTURE_TYPE_IMAGE_USAGE_FLAGS_2);
    const struct image_create_flags2 *stencil2 =
        chain_find(info->pNext, STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_2);
    uint64_t usage = (usage2 ? usage2->flags : info->usage) | (stencil ? stencil->stencilUsage : 0) |
                     (stencil2 ? stencil2->flags : 0);
    if (usage & (IMAGE_USAGE_HOST_TRANSFER_BIT | VK_IMAGE_USAGE_FRAGMENT_DENSITY_MAP_BIT_EXT))
        traits |= TRAIT_DRIVER_MAPS;
    return traits;
}
