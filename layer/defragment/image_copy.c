#include "layer/defragment/image_copy.h"

#include "layer/device.h"

#define COLOR VK_IMAGE_ASPECT_COLOR_BIT
#define DEPTH VK_IMAGE_ASPECT_DEPTH_BIT
#define STENCIL VK_IMAGE_ASPECT_STENCIL_BIT
#define TWO_PLANES (VK_IMAGE_ASPECT_PLANE_0_BIT | VK_IMAGE_ASPECT_PLANE_1_BIT)
#define THREE_PLANES (TWO_PLANES | VK_IMAGE_ASPECT_PLANE_2_BIT)

#define FORMAT_A1B5G5R5 ((VkFormat)1000470000)
#define FORMAT_A8 ((VkFormat)1000470001)

struct anatomy {
    VkImageAspectFlags aspects; // 0 for a format that is newer than the layer
    // Of the planes after the first, as powers of two.
    uint32_t narrower, shorter;
};

// Each bit depth has its planar formats in this order.
static const struct anatomy planar_series[] = {
    {THREE_PLANES, 1, 1}, {TWO_PLANES, 1, 1}, {THREE_PLANES, 1, 0}, {TWO_PLANES, 1, 0}, {THREE_PLANES, 0, 0},
};

static const VkFormat planar_series_starts[] = {
    VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM,
    VK_FORMAT_G10X6_B10X6_R10X6_3PLANE_420_UNORM_3PACK16,
    VK_FORMAT_G12X4_B12X4_R12X4_3PLANE_420_UNORM_3PACK16,
    VK_FORMAT_G16_B16_R16_3PLANE_420_UNORM,
};

// The first that matches counts.
static const struct {
    VkFormat first, last;
    VkImageAspectFlags aspects;
} families[] = {
    {VK_FORMAT_D16_UNORM, VK_FORMAT_D32_SFLOAT, DEPTH},
    {VK_FORMAT_S8_UINT, VK_FORMAT_S8_UINT, STENCIL},
    {VK_FORMAT_D16_UNORM_S8_UINT, VK_FORMAT_D32_SFLOAT_S8_UINT, DEPTH | STENCIL},
    {VK_FORMAT_R4G4_UNORM_PACK8, VK_FORMAT_ASTC_12x12_SRGB_BLOCK, COLOR},
    {VK_FORMAT_G8B8G8R8_422_UNORM, VK_FORMAT_B16G16R16G16_422_UNORM, COLOR},
    {VK_FORMAT_G8_B8R8_2PLANE_444_UNORM, VK_FORMAT_G16_B16R16_2PLANE_444_UNORM, TWO_PLANES},
    {VK_FORMAT_A4R4G4B4_UNORM_PACK16, VK_FORMAT_A4B4G4R4_UNORM_PACK16, COLOR},
    {VK_FORMAT_ASTC_4x4_SFLOAT_BLOCK, VK_FORMAT_ASTC_12x12_SFLOAT_BLOCK, COLOR},
    {VK_FORMAT_PVRTC1_2BPP_UNORM_BLOCK_IMG, VK_FORMAT_PVRTC2_4BPP_SRGB_BLOCK_IMG, COLOR},
    {FORMAT_A1B5G5R5, FORMAT_A8, COLOR},
};

static struct anatomy anatomy_of(VkFormat format)
{
    for (size_t i = 0; i < sizeof planar_series_starts / sizeof *planar_series_starts; i++) {
        uint32_t index = (uint32_t)format - (uint32_t)planar_series_starts[i];
        if (index < sizeof planar_series / sizeof *planar_series)
            return planar_series[index];
    }
    for (size_t i = 0; i < sizeof families / sizeof *families; i++)
        if (format >= families[i].first && format <= families[i].last)
            return (struct anatomy){.aspects = families[i].aspects};
    return (struct anatomy){0};
}

static bool has_all(VkFlags flags, VkFlags wanted)
{
    return (flags & wanted) == wanted;
}

// With VK_IMAGE_CREATE_EXTENDED_USAGE_BIT, an image may have usages that its own format lacks.
static bool format_allows_transfers(const struct physical_device *physical, const VkImageCreateInfo *info)
{
    if (!(info->flags & VK_IMAGE_CREATE_EXTENDED_USAGE_BIT))
        return true;
    VkFormatProperties format;
    physical->instance->next.GetPhysicalDeviceFormatProperties(physical->handle, info->format, &format);
    return has_all(info->tiling == VK_IMAGE_TILING_LINEAR ? format.linearTilingFeatures
                                                          : format.optimalTilingFeatures,
                   VK_FORMAT_FEATURE_TRANSFER_SRC_BIT | VK_FORMAT_FEATURE_TRANSFER_DST_BIT);
}

bool image_copy_is_possible(const struct device *device, const struct recipe *recipe, VkImageLayout layout,
                            VkQueueFlags abilities)
{
    if (layout == VK_IMAGE_LAYOUT_UNDEFINED)
        return true;
    const VkImageCreateInfo *info = &recipe->image;
    VkImageAspectFlags aspects = anatomy_of(info->format).aspects;
    VkImageUsageFlags usage = info->usage & (recipe->stencil_usage ? recipe->stencil_usage : info->usage);
    bool needs_graphics = aspects & (DEPTH | STENCIL) || info->samples != VK_SAMPLE_COUNT_1_BIT;
    // No transition leads back to the two layouts that only creation gives.
    return aspects && layout != VK_IMAGE_LAYOUT_PREINITIALIZED && layout != IMAGE_LAYOUT_ZERO_INITIALIZED &&
           has_all(usage, VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT) &&
           (!needs_graphics || abilities & VK_QUEUE_GRAPHICS_BIT) &&
           format_allows_transfers(device->physical, info);
}

static VkImageMemoryBarrier transition(VkImage image, VkImageAspectFlags aspects, VkImageLayout from,
                                       VkImageLayout to)
{
    return (VkImageMemoryBarrier){
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .oldLayout = from,
        .newLayout = to,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = image,
        .subresourceRange = {aspects & TWO_PLANES ? COLOR : aspects, 0, VK_REMAINING_MIP_LEVELS, 0,
                             VK_REMAINING_ARRAY_LAYERS},
    };
}

static void record_pair(const struct device *device, VkCommandBuffer commands, VkImageMemoryBarrier first,
                        VkImageMemoryBarrier second)
{
    device->next.CmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                    VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0, 0, NULL, 0, NULL, 2,
                                    (VkImageMemoryBarrier[]){first, second});
}

static uint32_t shrink(uint32_t length, uint32_t times)
{
    return (uint32_t)max_u64((uint64_t)length >> times, 1);
}

void image_copy_record(const struct device *device, VkCommandBuffer commands, const VkImageCreateInfo *info,
                       VkImageLayout layout, VkImage from, VkImage to)
{
    if (layout == VK_IMAGE_LAYOUT_UNDEFINED)
        return;
    const VkImageLayout reading = VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL;
    const VkImageLayout writing = VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL;
    struct anatomy anatomy = anatomy_of(info->format);
    record_pair(device, commands, transition(from, anatomy.aspects, layout, reading),
                transition(to, anatomy.aspects, VK_IMAGE_LAYOUT_UNDEFINED, writing));
    for (VkImageAspectFlags left = anatomy.aspects; left; left &= left - 1) {
        VkImageAspectFlags aspect = left & -left;
        bool is_chroma = aspect > VK_IMAGE_ASPECT_PLANE_0_BIT;
        for (uint32_t level = 0; level < info->mipLevels; level++) {
            VkImageSubresourceLayers part = {aspect, level, 0, info->arrayLayers};
            VkImageCopy region = {
                .srcSubresource = part,
                .dstSubresource = part,
                .extent = {shrink(info->extent.width, level + (is_chroma ? anatomy.narrower : 0)),
                           shrink(info->extent.height, level + (is_chroma ? anatomy.shorter : 0)),
                           shrink(info->extent.depth, level)},
            };
            device->next.CmdCopyImage(commands, from, reading, to, writing, 1, &region);
        }
    }
    // The old image too, since it stays the program's if anything fails from here on.
    record_pair(device, commands, transition(from, anatomy.aspects, reading, layout),
                transition(to, anatomy.aspects, writing, layout));
}
