#include "layer/features/defragmentation/image_copy.h"

#include "layer/base/vulkan/tables.h"

#define COLOR VK_IMAGE_ASPECT_COLOR_BIT
#define DEPTH VK_IMAGE_ASPECT_DEPTH_BIT
#define STENCIL VK_IMAGE_ASPECT_STENCIL_BIT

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
    VkImageAspectFlags aspects = format_info(info->format).aspects;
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
        .subresourceRange = {aspects & VK_IMAGE_ASPECT_PLANE_0_BIT ? COLOR : aspects, 0,
                             VK_REMAINING_MIP_LEVELS, 0, VK_REMAINING_ARRAY_LAYERS},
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
    struct format_info format = format_info(info->format);
    record_pair(device, commands, transition(from, format.aspects, layout, reading),
                transition(to, format.aspects, VK_IMAGE_LAYOUT_UNDEFINED, writing));
    for (VkImageAspectFlags left = format.aspects; left; left &= left - 1) {
        VkImageAspectFlags aspect = left & -left;
        uint32_t plane =
            aspect > VK_IMAGE_ASPECT_PLANE_0_BIT ? log2_floor(aspect / VK_IMAGE_ASPECT_PLANE_0_BIT) : 0;
        for (uint32_t level = 0; level < info->mipLevels; level++) {
            VkImageSubresourceLayers part = {aspect, level, 0, info->arrayLayers};
            VkImageCopy region = {
                .srcSubresource = part,
                .dstSubresource = part,
                .extent = {shrink(info->extent.width / format.planes[plane].width_divisor, level),
                           shrink(info->extent.height / format.planes[plane].height_divisor, level),
                           shrink(info->extent.depth, level)},
            };
            device->next.CmdCopyImage(commands, from, reading, to, writing, 1, &region);
        }
    }
    // The old image too, since it stays the program's if anything fails from here on.
    record_pair(device, commands, transition(from, format.aspects, reading, layout),
                transition(to, format.aspects, writing, layout));
}
