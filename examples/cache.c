// Keeps 25 MiB of textures in an 8 MiB pool: those that have not been drawn lately make way for new ones.
#include "setup.h"

#define TEXTURES 100
#define VISIBLE 8

struct texture {
    VkImage image;
    VkDeviceMemory memory;
};

static const VkImageCreateInfo image_info = {
    .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
    .imageType = VK_IMAGE_TYPE_2D,
    .format = VK_FORMAT_R8G8B8A8_UNORM,
    .extent = {256, 256, 1},
    .mipLevels = 1,
    .arrayLayers = 1,
    .samples = VK_SAMPLE_COUNT_1_BIT,
    .usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
};

// Call before each use. Returns whether the texture is new, and so needs its contents uploaded.
static int ensure_resident(VkDevice device, VkMemoryPoolVMA pool, struct texture *texture)
{
    LOAD_COMMAND(device, vkTouchAllocationVMA);
    LOAD_COMMAND(device, vkCreateImageVMA);
    LOAD_COMMAND(device, vkDestroyImageVMA);

    if (texture->memory && vkTouchAllocationVMA(device, texture->memory) == VK_SUCCESS)
        return 0;
    vkDestroyImageVMA(device, texture->image, texture->memory, NULL);

    VkAllocationCreateInfoVMA options = {
        .sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
        .flags =
            VK_ALLOCATION_CREATE_CAN_BECOME_LOST_BIT_VMA | VK_ALLOCATION_CREATE_CAN_MAKE_OTHERS_LOST_BIT_VMA,
        .pool = pool,
    };
    VkMemoryUsageInfoVMA usage = {.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA, .pNext = &options};
    CHECK(vkCreateImageVMA(device, &image_info, &usage, NULL, &texture->image, &texture->memory));
    return 1;
}

int main(void)
{
    struct example example = example_open();
    VkDevice device = example.device;
    LOAD_COMMAND(device, vkFindImageMemoryTypeVMA);
    LOAD_COMMAND(device, vkCreateMemoryPoolVMA);
    LOAD_COMMAND(device, vkDestroyMemoryPoolVMA);
    LOAD_COMMAND(device, vkSetFrameIndexVMA);
    LOAD_COMMAND(device, vkGetMemoryPoolStatisticsVMA);
    LOAD_COMMAND(device, vkDestroyImageVMA);

    VkMemoryUsageInfoVMA usage = {.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA,
                                  .usage = VK_MEMORY_USAGE_DEVICE_VMA};
    VkMemoryPoolCreateInfoVMA pool_info = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_POOL_CREATE_INFO_VMA,
        .blockSize = 8 * MIB,
        .maxBlockCount = 1,
        .framesInUse = 2,
    };
    VkMemoryPoolVMA pool;
    CHECK(vkFindImageMemoryTypeVMA(device, &image_info, &usage, &pool_info.memoryTypeIndex));
    CHECK(vkCreateMemoryPoolVMA(device, &pool_info, &pool));

    // The camera circles the world twice, and sees one new texture in each frame.
    struct texture textures[TEXTURES] = {0};
    int uploads = 0;
    for (uint32_t frame = 0; frame < 2 * TEXTURES; frame++) {
        vkSetFrameIndexVMA(device, frame);
        for (uint32_t i = 0; i < VISIBLE; i++)
            uploads += ensure_resident(device, pool, &textures[(frame + i) % TEXTURES]);
    }

    VkMemoryPoolStatisticsVMA figures = {.sType = VK_STRUCTURE_TYPE_MEMORY_POOL_STATISTICS_VMA};
    CHECK(vkGetMemoryPoolStatisticsVMA(device, pool, &figures));
    printf("%d uploads, %llu evictions\n", uploads, (unsigned long long)figures.lostCount);
    EXPECT(uploads == 2 * TEXTURES + VISIBLE - 1);

    for (int i = 0; i < TEXTURES; i++)
        vkDestroyImageVMA(device, textures[i].image, textures[i].memory, NULL);
    CHECK(vkDestroyMemoryPoolVMA(device, pool));
    example_close(&example);
    return 0;
}
