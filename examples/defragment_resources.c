// Lets the layer do all the work, a little each frame: it recreates the images and copies them.
#include "examples/setup.h"

#define COUNT 128
#define KEPT (COUNT / 4)

static const VkImageCreateInfo texture_info = {
    .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
    .imageType = VK_IMAGE_TYPE_2D,
    .format = VK_FORMAT_R8G8B8A8_UNORM,
    .extent = {128, 128, 1},
    .mipLevels = 8,
    .arrayLayers = 1,
    .samples = VK_SAMPLE_COUNT_1_BIT,
    // An image can move only if it has both transfer usages.
    .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
};

static void paint(const struct example *example, VkImage image)
{
    VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .image = image,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, texture_info.mipLevels, 0, 1},
    };
    VkCommandBuffer commands = example_begin_commands(example);
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0,
                         NULL, 0, NULL, 1, &barrier);
    vkCmdClearColorImage(commands, image, VK_IMAGE_LAYOUT_GENERAL, &(VkClearColorValue){{1, 0.5F, 0, 1}}, 1,
                         &barrier.subresourceRange);
    example_run_commands(example, commands);
}

int main(void)
{
    struct example example = example_open();
    VkDevice device = example.device;
    LOAD_COMMAND(device, vkCreateImageVMA);
    LOAD_COMMAND(device, vkDestroyImageVMA);
    LOAD_COMMAND(device, vkDefragmentResourcesVMA);

    VkImage images[COUNT];
    VkDeviceMemory memories[COUNT];
    VkMemoryUsageInfoVMA usage = {.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA,
                                  .usage = VK_MEMORY_USAGE_DEVICE_VMA};
    for (uint32_t i = 0; i < COUNT; i++)
        CHECK(vkCreateImageVMA(device, &texture_info, &usage, NULL, &images[i], &memories[i]));
    VkDefragmentationImageVMA textures[KEPT];
    for (uint32_t i = 0; i < COUNT; i++) {
        if (i % 4) {
            vkDestroyImageVMA(device, images[i], memories[i], NULL);
        } else {
            paint(&example, images[i]);
            textures[i / 4] =
                (VkDefragmentationImageVMA){.image = images[i], .layout = VK_IMAGE_LAYOUT_GENERAL};
        }
    }

    VkDefragmentationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA,
                                     .maxMovesPerPass = 8};
    VkDefragmentationResourcesInfoVMA resources = {
        .sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_RESOURCES_INFO_VMA,
        .queue = example.queue,
        .queueFamilyIndex = example.queue_family,
        .imageCount = KEPT,
        .pImages = textures,
    };
    VkDeviceSize freed = 0;
    VkResult result = VK_INCOMPLETE;
    for (unsigned frame = 0; result == VK_INCOMPLETE; frame++) {
        VkDefragmentationStatisticsVMA done = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_STATISTICS_VMA};
        result = vkDefragmentResourcesVMA(device, &info, &resources, NULL, &done);
        // The old image is gone. This is where a program would make new views and descriptors.
        for (uint32_t i = 0; i < KEPT; i++)
            if (textures[i].newImage)
                textures[i].image = textures[i].newImage;
        printf("Frame %u: moved %u images, and gave %u KiB back.\n", frame, (unsigned)done.allocationsMoved,
               (unsigned)(done.bytesFreed / KIB));
        freed += done.bytesFreed;
    }
    CHECK(result);
    EXPECT(freed >= 4 * MIB);

    for (uint32_t i = 0; i < KEPT; i++)
        vkDestroyImageVMA(device, textures[i].image, memories[4 * i], NULL);
    example_close(&example);
    return 0;
}
