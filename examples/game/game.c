// A side-scroller without a window. Each frame, a column of tiles comes into view as new textures and another
// is dropped. The picture is drawn with copies, so that it needs no shaders, and every pixel is checked.
#include <inttypes.h>
#include <stdio.h>

#include "gpu.h"

#define FRAMES 24
#define COLUMNS 8
#define ROWS 4
#define SIDE ((size_t)32) // of a tile, in pixels
#define TILE_BYTES (SIDE * SIDE * sizeof(uint32_t))
#define STAGING_BYTES (TILE_BYTES * ROWS)

// What a config file could hold. The player's own files are not read.
static const char config[] = "{ \"block_size\": \"16MiB\", \"report_leaks\": true }";

struct buffer {
    VkBuffer handle;
    VkDeviceMemory memory;
    uint32_t *pixels;
};

struct tile {
    VkImage image;
    VkDeviceMemory memory;
};

struct game {
    struct gpu gpu;
    struct buffer staging, screen;
    VkVirtualBlockVMA staging_space;
    struct tile tiles[COLUMNS][ROWS]; // by column of the level, modulo COLUMNS
};

static uint32_t level_pixel(size_t x, size_t y)
{
    return (uint32_t)(x * 2654435761U + y * 40503U);
}

static struct buffer create_buffer(const struct gpu *gpu, VkDeviceSize size, VkMemoryUsageVMA use,
                                   const char *name)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = size,
                               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkAllocationCreateInfoVMA options = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
                                         .flags = VK_ALLOCATION_CREATE_MAPPED_BIT_VMA,
                                         .pName = name};
    VkMemoryUsageInfoVMA usage = {.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA,
                                  .pNext = &options,
                                  .usage = use,
                                  .requiredFlags = VK_MEMORY_PROPERTY_HOST_COHERENT_BIT};
    VkAllocationInfoVMA made = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA};
    struct buffer buffer;
    CHECK(
        gpu->vma.vkCreateBuffer2VMA(gpu->device, &info, &usage, NULL, &buffer.handle, &buffer.memory, &made));
    buffer.pixels = made.pMappedData;
    return buffer;
}

static struct tile create_tile(const struct gpu *gpu)
{
    VkImageCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              .imageType = VK_IMAGE_TYPE_2D,
                              .format = VK_FORMAT_R8G8B8A8_UNORM,
                              .extent = {SIDE, SIDE, 1},
                              .mipLevels = 1,
                              .arrayLayers = 1,
                              .samples = VK_SAMPLE_COUNT_1_BIT,
                              .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT};
    VkAllocationCreateInfoVMA options = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
                                         .pName = "tile"};
    VkMemoryUsageInfoVMA usage = {.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA,
                                  .pNext = &options,
                                  .usage = VK_MEMORY_USAGE_DEVICE_VMA};
    struct tile tile;
    CHECK(gpu->vma.vkCreateImageVMA(gpu->device, &info, &usage, NULL, &tile.image, &tile.memory));
    VkImageMemoryBarrier barrier = {.sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
                                    .dstAccessMask = VK_ACCESS_TRANSFER_WRITE_BIT,
                                    .newLayout = VK_IMAGE_LAYOUT_GENERAL,
                                    .image = tile.image,
                                    .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    gpu->vkCmdPipelineBarrier(gpu->commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT,
                              VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0, NULL, 0, NULL, 1, &barrier);
    return tile;
}

static VkBufferImageCopy tile_region(VkDeviceSize offset, uint32_t row_length)
{
    return (VkBufferImageCopy){.bufferOffset = offset,
                               .bufferRowLength = row_length,
                               .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                               .imageExtent = {SIDE, SIDE, 1}};
}

static void load_column(struct game *game, size_t column)
{
    const struct gpu *gpu = &game->gpu;
    gpu_begin(gpu);
    for (size_t row = 0; row < ROWS; row++) {
        struct tile *tile = &game->tiles[column % COLUMNS][row];
        gpu->vma.vkDestroyImageVMA(gpu->device, tile->image, tile->memory, NULL);
        *tile = create_tile(gpu);

        VkVirtualAllocationCreateInfoVMA wanted = {.sType =
                                                       VK_STRUCTURE_TYPE_VIRTUAL_ALLOCATION_CREATE_INFO_VMA,
                                                   .size = TILE_BYTES,
                                                   .alignment = sizeof(uint32_t)};
        VkVirtualAllocationVMA space;
        VkDeviceSize offset;
        CHECK(gpu->vma.vkAllocateVirtualVMA(gpu->device, game->staging_space, &wanted, &space, &offset));
        uint32_t *pixels = game->staging.pixels + offset / sizeof *pixels;
        for (size_t i = 0; i < SIDE * SIDE; i++)
            pixels[i] = level_pixel(column * SIDE + i % SIDE, row * SIDE + i / SIDE);
        VkBufferImageCopy region = tile_region(offset, 0);
        gpu->vkCmdCopyBufferToImage(gpu->commands, game->staging.handle, tile->image, VK_IMAGE_LAYOUT_GENERAL,
                                    1, &region);
    }
    gpu_finish(gpu);
    CHECK(gpu->vma.vkClearVirtualBlockVMA(gpu->device, game->staging_space));
}

static void draw(const struct game *game, size_t first_column)
{
    const struct gpu *gpu = &game->gpu;
    const size_t width = COLUMNS * SIDE;
    gpu_begin(gpu);
    for (size_t column = 0; column < COLUMNS; column++) {
        for (size_t row = 0; row < ROWS; row++) {
            VkBufferImageCopy region =
                tile_region((row * width + column) * SIDE * sizeof(uint32_t), (uint32_t)width);
            gpu->vkCmdCopyImageToBuffer(gpu->commands,
                                        game->tiles[(first_column + column) % COLUMNS][row].image,
                                        VK_IMAGE_LAYOUT_GENERAL, game->screen.handle, 1, &region);
        }
    }
    gpu_finish(gpu);
    for (size_t i = 0; i < width * ROWS * SIDE; i++)
        gpu_expect(game->screen.pixels[i] == level_pixel(first_column * SIDE + i % width, i / width),
                   "the picture");
}

int main(void)
{
    struct game game = {0};
    const struct gpu *gpu = &game.gpu;
    gpu_open(&game.gpu, config);
    game.staging = create_buffer(gpu, STAGING_BYTES, VK_MEMORY_USAGE_UPLOAD_VMA, "staging");
    game.screen = create_buffer(gpu, TILE_BYTES * COLUMNS * ROWS, VK_MEMORY_USAGE_READBACK_VMA, "screen");
    VkVirtualBlockCreateInfoVMA space = {.sType = VK_STRUCTURE_TYPE_VIRTUAL_BLOCK_CREATE_INFO_VMA,
                                         .size = STAGING_BYTES};
    CHECK(gpu->vma.vkCreateVirtualBlockVMA(gpu->device, &space, &game.staging_space));

    for (size_t column = 0; column < COLUMNS - 1; column++)
        load_column(&game, column);
    for (size_t frame = 0; frame < FRAMES; frame++) {
        load_column(&game, frame + COLUMNS - 1);
        draw(&game, frame);
    }

    VkStatisticsVMA statistics = {.sType = VK_STRUCTURE_TYPE_STATISTICS_VMA};
    CHECK(gpu->vma.vkGetStatisticsVMA(gpu->device, &statistics));
    printf("%d frames: %" PRIu64 " allocations, %" PRIu64 " from the driver\n", FRAMES,
           statistics.total.totalAllocationCount, statistics.total.totalBlockCount);

    for (size_t column = 0; column < COLUMNS; column++)
        for (const struct tile *tile = game.tiles[column]; tile < game.tiles[column] + ROWS; tile++)
            gpu->vma.vkDestroyImageVMA(gpu->device, tile->image, tile->memory, NULL);
    gpu->vma.vkDestroyVirtualBlockVMA(gpu->device, game.staging_space);
    gpu->vma.vkDestroyBufferVMA(gpu->device, game.staging.handle, game.staging.memory, NULL);
    gpu->vma.vkDestroyBufferVMA(gpu->device, game.screen.handle, game.screen.memory, NULL);
    gpu_close(gpu);
    return 0;
}
