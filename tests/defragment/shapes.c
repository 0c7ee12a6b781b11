#include "tests/defragment/shapes.h"

#include "tests/defragment/world.h"

#define FLAT VK_IMAGE_TYPE_2D
#define RGBA VK_FORMAT_R8G8B8A8_UNORM
#define COLOR VK_IMAGE_ASPECT_COLOR_BIT

static const struct shape shapes[] = {
    {FLAT, RGBA, {70, 45, 1}, 7, 3, .parts = {{COLOR, 4, 1, 0}}},
    {VK_IMAGE_TYPE_1D, RGBA, {900, 1, 1}, 4, 2, .parts = {{COLOR, 4, 1, 0}}},
    {VK_IMAGE_TYPE_3D, RGBA, {20, 17, 9}, 5, 1, .parts = {{COLOR, 4, 1, 0}}},
    {FLAT, RGBA, {32, 32, 1}, 6, 6, VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT, .parts = {{COLOR, 4, 1, 0}}},
    {FLAT, RGBA, {50, 50, 1}, 1, 1, .tiling = VK_IMAGE_TILING_LINEAR, .parts = {{COLOR, 4, 1, 0}}},
    {FLAT, RGBA, {32, 32, 1}, 1, 1, .samples = VK_SAMPLE_COUNT_4_BIT, .parts = {{COLOR, 4, 1, 0}}},
    {FLAT, VK_FORMAT_BC1_RGBA_UNORM_BLOCK, {100, 60, 1}, 7, 2, .parts = {{COLOR, 8, 4, 0}}},
    {FLAT, VK_FORMAT_D16_UNORM, {64, 40, 1}, 3, 1, .parts = {{VK_IMAGE_ASPECT_DEPTH_BIT, 2, 1, 0}}},
    {FLAT,
     VK_FORMAT_D32_SFLOAT_S8_UINT,
     {32, 24, 1},
     3,
     2,
     .parts = {{VK_IMAGE_ASPECT_DEPTH_BIT, 4, 1, 0}, {VK_IMAGE_ASPECT_STENCIL_BIT, 1, 1, 0}}},
    {FLAT,
     VK_FORMAT_G8_B8R8_2PLANE_420_UNORM,
     {96, 64, 1},
     1,
     1,
     .parts = {{VK_IMAGE_ASPECT_PLANE_0_BIT, 1, 1, 0}, {VK_IMAGE_ASPECT_PLANE_1_BIT, 2, 1, 1}}},
    {FLAT,
     VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM,
     {96, 64, 1},
     1,
     1,
     .parts = {{VK_IMAGE_ASPECT_PLANE_0_BIT, 1, 1, 0},
               {VK_IMAGE_ASPECT_PLANE_1_BIT, 1, 1, 1},
               {VK_IMAGE_ASPECT_PLANE_2_BIT, 1, 1, 1}}},
};

static VkImageUsageFlags usage_of(const struct shape *shape)
{
    return TRANSFER_USAGE |
           (shape->samples ? VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT : VK_IMAGE_USAGE_SAMPLED_BIT);
}

const struct shape *shape_next(const struct harness *harness, uint32_t *cursor)
{
    for (;;) {
        const struct shape *shape = &shapes[(*cursor)++ % COUNT_OF(shapes)];
        VkImageFormatProperties limits;
        if (vkGetPhysicalDeviceImageFormatProperties(harness->physical_device, shape->format, shape->type,
                                                     shape->tiling, usage_of(shape), shape->flags,
                                                     &limits) == VK_SUCCESS)
            return shape;
    }
}

VkImage shape_create_image(const struct harness *harness, const struct shape *shape)
{
    VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .flags = shape->flags,
        .imageType = shape->type,
        .format = shape->format,
        .extent = shape->extent,
        .mipLevels = shape->levels,
        .arrayLayers = shape->layers,
        .samples = shape->samples ? shape->samples : VK_SAMPLE_COUNT_1_BIT,
        .tiling = shape->tiling,
        .usage = usage_of(shape),
    };
    VkImage image = VK_NULL_HANDLE;
    assert_vk(vkCreateImage(harness->device, &info, NULL, &image));
    return image;
}

static uint32_t shrink(uint32_t length, uint32_t shift)
{
    return length >> shift ? length >> shift : 1;
}

struct regions {
    uint32_t count;
    VkDeviceSize bytes;
    VkBufferImageCopy copies[24];
};

static struct regions regions_of(const struct shape *shape)
{
    struct regions regions = {0};
    for (uint32_t part = 0; part < COUNT_OF(shape->parts) && shape->parts[part].aspect; part++) {
        for (uint32_t level = 0; level < shape->levels; level++) {
            uint32_t shift = level + shape->parts[part].subsampling;
            uint32_t side = shape->parts[part].block_side;
            VkExtent3D extent = {shrink(shape->extent.width, shift), shrink(shape->extent.height, shift),
                                 shrink(shape->extent.depth, level)};
            regions.copies[regions.count++] = (VkBufferImageCopy){
                .bufferOffset = regions.bytes,
                .imageSubresource = {shape->parts[part].aspect, level, 0, shape->layers},
                .imageExtent = extent,
            };
            regions.bytes += (VkDeviceSize)((extent.width + side - 1) / side) *
                             ((extent.height + side - 1) / side) * extent.depth * shape->layers *
                             shape->parts[part].block_bytes;
        }
    }
    return regions;
}

VkDeviceSize shape_bytes(const struct shape *shape)
{
    return regions_of(shape).bytes;
}

void shape_transition(const struct shape *shape, VkCommandBuffer commands, VkImage image, VkImageLayout from,
                      VkImageLayout to)
{
    VkImageAspectFlags aspects = shape->parts[0].aspect | shape->parts[1].aspect;
    VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT,
        .oldLayout = from,
        .newLayout = to,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = image,
        .subresourceRange = {aspects & VK_IMAGE_ASPECT_PLANE_0_BIT ? COLOR : aspects, 0, shape->levels, 0,
                             shape->layers},
    };
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, 0,
                         0, NULL, 0, NULL, 1, &barrier);
}

void shape_write(struct harness *harness, const struct shape *shape, VkImage image,
                 const struct bound_buffer *from)
{
    VkCommandBuffer commands = commands_begin(harness);
    if (shape->samples) {
        VkClearColorValue color;
        for (uint32_t i = 0; i < 4; i++)
            color.float32[i] = (float)((const uint8_t *)from->mapped)[i] / 255;
        vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &color, 1,
                             &(VkImageSubresourceRange){COLOR, 0, 1, 0, 1});
    } else {
        struct regions regions = regions_of(shape);
        vkCmdCopyBufferToImage(commands, from->buffer, image, VK_IMAGE_LAYOUT_GENERAL, regions.count,
                               regions.copies);
    }
    commands_run(harness, commands);
}

static void read_resolved(struct harness *harness, const struct shape *shape, VkImage image, VkBuffer to)
{
    // Dedicated, so that reading leaves the pools as they are.
    struct bound_image flat = {.width = shape->extent.width, .height = shape->extent.height};
    flat.image = image_create(harness, flat.width, flat.height, VK_IMAGE_TILING_OPTIMAL);
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(harness->device, flat.image, &needs);
    VkAllocationCreateInfoVMA dedicated = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
                                           .flags = VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA};
    assert_vk(memory_try_allocate(harness, needs.size, memory_type_find(harness, needs.memoryTypeBits, 0),
                                  &dedicated, &flat.memory));
    assert_vk(vkBindImageMemory(harness->device, flat.image, flat.memory, 0));

    VkCommandBuffer commands = commands_begin(harness);
    commands_prepare_image(commands, flat.image);
    VkImageResolve whole = {
        .srcSubresource = {COLOR, 0, 0, 1}, .dstSubresource = {COLOR, 0, 0, 1}, .extent = shape->extent};
    vkCmdResolveImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, flat.image, VK_IMAGE_LAYOUT_GENERAL, 1,
                      &whole);
    commands_barrier(commands);
    commands_copy_from_image(commands, &flat, to);
    commands_run(harness, commands);
    bound_image_destroy(harness, &flat);
}

void shape_read(struct harness *harness, const struct shape *shape, VkImage image,
                const struct bound_buffer *to)
{
    if (shape->samples) {
        read_resolved(harness, shape, image, to->buffer);
        return;
    }
    struct regions regions = regions_of(shape);
    VkCommandBuffer commands = commands_begin(harness);
    vkCmdCopyImageToBuffer(commands, image, VK_IMAGE_LAYOUT_GENERAL, to->buffer, regions.count,
                           regions.copies);
    commands_run(harness, commands);
}
