#include "tests/drivers/engine.h"

#include <stdlib.h>

#include <vk_mem_alloc.h>

#include "tests/support/random.h"

const struct engine_game engine_games[] = {
    {"2,500, 1,500 and 600 resources", {0}, {2500, 1500, 600}, 5000, false},
    {"4,000, 2,000 and 1,000", {0}, {4000, 2000, 1000}, 5000, false},
    {"2,000, 1,000 and 500", {0}, {2000, 1000, 500}, 5000, false},
    {"5,000, 2,500 and 300", {0}, {5000, 2500, 300}, 5000, false},
    {"1,000, 3,000 and 500", {0}, {1000, 3000, 500}, 5000, false},
    {"3,000, 300 and 1,500", {0}, {3000, 300, 1500}, 5000, false},
    {"2,500, 1,500 and 600, meshes only", {.buffers_only = true}, {2500, 1500, 600}, 5000, false},
    {"1,000, 600 and 250", {0}, {1000, 600, 250}, 5000, false},
};
const size_t engine_game_count = COUNT_OF(engine_games);

struct resource {
    VkBuffer buffer;
    VkImage image;
    VmaAllocation allocation;
    VkDeviceSize size;
};

struct engine {
    const struct rig *rig;
    struct engine_options options;
    VmaAllocator vma;
    struct random random;
    VkDeviceSize idle_usage; // the driver's own objects
    uint64_t driver_allocations;
    struct engine_footprint footprint;
    uint32_t count;
    struct resource resources[ENGINE_MOST_RESOURCES];
};

static VkDeviceSize driver_usage(const struct rig *rig)
{
    return rig->gpu->heap_usage(rig->device);
}

struct engine *engine_open(const struct rig *rig, const struct engine_options *options)
{
    struct engine *engine = calloc(1, sizeof *engine);
    require(engine);
    engine->rig = rig;
    engine->options = *options;
    engine->random = (struct random){options->seed};
    engine->idle_usage = driver_usage(rig) - rig_counters(rig).held_bytes;
    VmaVulkanFunctions functions = {.vkGetInstanceProcAddr = vkGetInstanceProcAddr,
                                    .vkGetDeviceProcAddr = vkGetDeviceProcAddr};
    VmaAllocatorCreateInfo info = {.physicalDevice = rig->harness.physical_device,
                                   .device = rig->device,
                                   .pVulkanFunctions = &functions,
                                   .instance = rig->harness.instance,
                                   .vulkanApiVersion = VK_API_VERSION_1_2};
    assert_vk(vmaCreateAllocator(&info, &engine->vma));
    return engine;
}

void engine_close(struct engine *engine)
{
    engine_resize(engine, 0);
    vmaDestroyAllocator(engine->vma);
    free(engine);
}

static VkResult mesh_create(struct engine *engine, struct resource *mesh)
{
    uint32_t least = 1024U << random_below(&engine->random, 10);
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = least + random_below(&engine->random, least),
                               .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VmaAllocationCreateInfo usage = {.usage = VMA_MEMORY_USAGE_AUTO_PREFER_DEVICE};
    if (engine->options.mapped_buffers)
        usage = (VmaAllocationCreateInfo){.flags = VMA_ALLOCATION_CREATE_HOST_ACCESS_SEQUENTIAL_WRITE_BIT |
                                                   VMA_ALLOCATION_CREATE_MAPPED_BIT,
                                          .usage = VMA_MEMORY_USAGE_AUTO_PREFER_HOST};
    return vmaCreateBuffer(engine->vma, &info, &usage, &mesh->buffer, &mesh->allocation, NULL);
}

static VkResult texture_create(struct engine *engine, struct resource *texture)
{
    uint32_t side_log2 = 6 + (uint32_t)random_below(&engine->random, 5);
    VkImageCreateInfo info = rig_image_info(1U << side_log2, 1U << side_log2);
    info.format = VK_FORMAT_BC7_UNORM_BLOCK;
    info.mipLevels = side_log2 + 1;
    info.usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    VmaAllocationCreateInfo usage = {.usage = VMA_MEMORY_USAGE_AUTO_PREFER_DEVICE};
    return vmaCreateImage(engine->vma, &info, &usage, &texture->image, &texture->allocation, NULL);
}

static void note_peaks(struct engine *engine)
{
    struct engine_footprint *footprint = &engine->footprint;
    if (footprint->live > footprint->peak_live)
        footprint->peak_live = footprint->live;
    uint64_t driver_allocations = rig_calls(engine->rig, TEST_GPU_ALLOCATE_MEMORY);
    if (driver_allocations == engine->driver_allocations)
        return;
    engine->driver_allocations = driver_allocations;
    VkDeviceSize held = engine_footprint(engine).held;
    if (held > footprint->peak_held)
        footprint->peak_held = held;
}

static VkResult load(struct engine *engine)
{
    require(engine->count < ENGINE_MOST_RESOURCES);
    struct resource resource = {0};
    bool is_texture = !engine->options.buffers_only && random_below(&engine->random, 4) == 0;
    VkResult result = (is_texture ? texture_create : mesh_create)(engine, &resource);
    if (result != VK_SUCCESS)
        return result;
    VmaAllocationInfo info;
    vmaGetAllocationInfo(engine->vma, resource.allocation, &info);
    resource.size = info.size;
    engine->resources[engine->count++] = resource;
    engine->footprint.live += resource.size;
    note_peaks(engine);
    return VK_SUCCESS;
}

static void drop(struct engine *engine)
{
    struct resource *resource = &engine->resources[random_below(&engine->random, engine->count)];
    if (resource->buffer)
        vmaDestroyBuffer(engine->vma, resource->buffer, resource->allocation);
    else
        vmaDestroyImage(engine->vma, resource->image, resource->allocation);
    engine->footprint.live -= resource->size;
    *resource = engine->resources[--engine->count];
}

VkResult engine_resize(struct engine *engine, uint32_t count)
{
    VkResult result = VK_SUCCESS;
    while (engine->count > count)
        drop(engine);
    while (engine->count < count && result == VK_SUCCESS)
        result = load(engine);
    return result;
}

VkResult engine_replace(struct engine *engine, uint32_t count)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < count && result == VK_SUCCESS; i++) {
        drop(engine);
        result = load(engine);
    }
    return result;
}

struct engine_footprint engine_footprint(const struct engine *engine)
{
    struct engine_footprint footprint = engine->footprint;
    footprint.held = driver_usage(engine->rig) - engine->idle_usage;
    return footprint;
}

void engine_open_rig(struct rig *rig, const char *config)
{
    VkPhysicalDeviceFeatures2 features = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                          .features.textureCompressionBC = VK_TRUE};
    rig_open(rig, &(struct rig_options){.harness = {.layer = config ? LAYER_ON_UNAWARE : LAYER_OFF,
                                                    .config = config,
                                                    .device_next = &features}});
}

struct engine_footprint engine_play(const struct engine_game *game, const char *config)
{
    struct rig rig;
    engine_open_rig(&rig, config);
    struct engine *engine = engine_open(&rig, &game->options);
    for (uint32_t level = 0; level < ENGINE_LEVELS; level++) {
        assert_vk(engine_resize(engine, game->levels[level]));
        if (level + 1 < ENGINE_LEVELS || !game->ends_on_arrival)
            assert_vk(engine_replace(engine, game->replacements));
    }
    struct engine_footprint footprint = engine_footprint(engine);
    engine_close(engine);
    rig_close(&rig);
    return footprint;
}

const char *engine_find_miss(const struct engine_footprint *taken_over, const struct engine_footprint *alone)
{
    if (taken_over->peak_held > taken_over->peak_live * 112 / 100)
        return "1.12 times the live bytes at the peak";
    if (taken_over->held > taken_over->live * 140 / 100 + 8 * MIB)
        return "1.4 times the live bytes, plus 8 MiB, at the end";
    if (taken_over->peak_held > alone->peak_held || taken_over->held > alone->held)
        return "what VMA holds alone";
    return NULL;
}
