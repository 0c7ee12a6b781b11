#include "tests/defragment/world.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/defragment/shapes.h"

#define STAGING_BYTES (256 * KIB)

static uint32_t random_below(struct world *world, uint32_t bound)
{
    world->random = world->random * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)(world->random >> 33) % bound;
}

static void create_staging(struct world *world)
{
    struct bound_buffer *staging = &world->staging;
    staging->buffer = buffer_create(&world->harness, STAGING_BYTES, 0);
    VkAllocationCreateInfoVMA dedicated = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
                                           .flags = VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA};
    assert_vk(memory_try_allocate(&world->harness, STAGING_BYTES,
                                  memory_type_find(&world->harness, UINT32_MAX, MEMORY_HOST), &dedicated,
                                  &staging->memory));
    assert_vk(vkBindBufferMemory(world->device, staging->buffer, staging->memory, 0));
    staging->mapped = memory_map(&world->harness, staging->memory);
}

struct world *world_open(struct world_options options)
{
    struct world *world = calloc(1, sizeof *world);
    require(world);
    snprintf(world->config, sizeof world->config, "{%s \"block_size\": \"1MiB\"}",
             options.settings ? options.settings : "");
    static const VkPhysicalDeviceBufferDeviceAddressFeatures addresses = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES,
        .bufferDeviceAddress = VK_TRUE};
    struct harness *harness = &world->harness;
    harness_open(harness, &(struct harness_options){
                              .validation = options.without_validation ? VALIDATION_OFF : VALIDATION_BELOW,
                              .config = world->config,
                              .device_next = &addresses,
                              .allocator = options.allocator,
                          });
    world->device = harness->device;
    world->allocation.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA;
    world->begin = DEVICE_PROC(harness, vkBeginDefragmentationVMA);
    world->begin_pass = DEVICE_PROC(harness, vkBeginDefragmentationPassVMA);
    world->end_pass = DEVICE_PROC(harness, vkEndDefragmentationPassVMA);
    world->end = DEVICE_PROC(harness, vkEndDefragmentationVMA);
    world->defragment_memory = DEVICE_PROC(harness, vkDefragmentMemoryVMA);
    world->defragment_resources = DEVICE_PROC(harness, vkDefragmentResourcesVMA);
    create_staging(world);
    return world;
}

void world_close(struct world *world)
{
    for (uint32_t i = 0; i < world->count; i++)
        item_destroy(world, &world->items[i]);
    vkDestroyBuffer(world->device, world->staging.buffer, NULL);
    vkFreeMemory(world->device, world->staging.memory, NULL);
    harness_close(&world->harness);
    free(world);
}

void item_destroy_resource(const struct world *world, const struct item *item)
{
    vkDestroyBuffer(world->device, item->buffer, NULL);
    vkDestroyImage(world->device, item->image, NULL);
}

void item_destroy(const struct world *world, struct item *item)
{
    item_destroy_resource(world, item);
    vkFreeMemory(world->device, item->memory, NULL);
    *item = (struct item){0};
}

static VkMemoryRequirements create_unbound(const struct world *world, struct item *item)
{
    VkMemoryRequirements needs;
    if (item->shape) {
        item->image = shape_create_image(&world->harness, item->shape);
        vkGetImageMemoryRequirements(world->device, item->image, &needs);
    } else {
        item->buffer = buffer_create(&world->harness, item->size, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
        vkGetBufferMemoryRequirements(world->device, item->buffer, &needs);
    }
    return needs;
}

static void bind(const struct world *world, const struct item *item, VkDeviceMemory memory)
{
    assert_vk(item->shape ? vkBindImageMemory(world->device, item->image, memory, 0)
                          : vkBindBufferMemory(world->device, item->buffer, memory, 0));
}

void item_create_resource(const struct world *world, struct item *item, VkDeviceMemory memory)
{
    create_unbound(world, item);
    bind(world, item, memory);
}

static struct item *add_item(struct world *world, VkDeviceSize size, const struct shape *shape)
{
    require(world->count < WORLD_CAPACITY && size <= STAGING_BYTES);
    struct item *item = &world->items[world->count++];
    *item = (struct item){.size = size, .shape = shape, .seed = world->count};
    VkMemoryRequirements needs = create_unbound(world, item);
    world->allocation.pUserData = item;
    assert_vk(
        memory_try_allocate(&world->harness, needs.size,
                            memory_type_find(&world->harness, needs.memoryTypeBits, world->memory_flags),
                            &world->allocation, &item->memory));
    bind(world, item, item->memory);
    return item;
}

struct item *world_add_buffer(struct world *world, VkDeviceSize size)
{
    return add_item(world, size, NULL);
}

void world_fragment(struct world *world, uint32_t count, bool with_images)
{
    uint32_t first = world->count;
    uint32_t cursor = 0;
    const struct shape *shape = NULL;
    for (uint32_t i = 0; i < count; i++) {
        // Three of each in a row, so that one survives.
        if (i % 6 == 0 && with_images)
            shape = shape_next(&world->harness, &cursor);
        if (with_images && i % 6 < 3)
            add_item(world, shape_bytes(shape), shape);
        else
            add_item(world, 1 + random_below(world, 1U << (i % 5 ? 17 : 8)), NULL);
    }
    for (uint32_t i = first; i < world->count; i++)
        if ((i - first) % 3 != 1)
            item_destroy(world, &world->items[i]);
    world_fill(world);
}

static uint8_t byte_at(const struct item *item, VkDeviceSize offset)
{
    uint32_t index = item->shape && item->shape->samples ? (uint32_t)offset % 4 : (uint32_t)offset;
    uint32_t hash = (index + item->seed * 0x9E3779B9U) * 0x85EBCA6BU;
    uint8_t byte = (uint8_t)((hash ^ hash >> 15) * 0xC2B2AE35U >> 24);
    // Any four of these make a normal depth between 0 and 1.
    return item->shape && item->shape->format == VK_FORMAT_D32_SFLOAT_S8_UINT ? (uint8_t)(0x10 + byte % 0x2F)
                                                                              : byte;
}

bool item_matches(const struct item *item, const void *bytes)
{
    for (VkDeviceSize i = 0; i < item->size; i++)
        if (((const uint8_t *)bytes)[i] != byte_at(item, i))
            return false;
    return true;
}

static void copy_buffer(struct world *world, VkBuffer from, VkBuffer to, VkDeviceSize size)
{
    VkCommandBuffer commands = commands_begin(&world->harness);
    vkCmdCopyBuffer(commands, from, to, 1, &(VkBufferCopy){.size = size});
    commands_run(&world->harness, commands);
}

static void transition(struct world *world, const struct item *item, VkImageLayout from, VkImageLayout to)
{
    VkCommandBuffer commands = commands_begin(&world->harness);
    shape_transition(item->shape, commands, item->image, from, to);
    commands_run(&world->harness, commands);
}

void item_write(struct world *world, const struct item *item)
{
    if (item->buffer) {
        copy_buffer(world, world->staging.buffer, item->buffer, item->size);
        return;
    }
    transition(world, item, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    shape_write(&world->harness, item->shape, item->image, &world->staging);
    transition(world, item, VK_IMAGE_LAYOUT_GENERAL, item->layout);
}

void item_read(struct world *world, const struct item *item)
{
    memset(world->staging.mapped, 0, (size_t)item->size);
    if (item->buffer) {
        copy_buffer(world, item->buffer, world->staging.buffer, item->size);
        return;
    }
    transition(world, item, item->layout, VK_IMAGE_LAYOUT_GENERAL);
    shape_read(&world->harness, item->shape, item->image, &world->staging);
    transition(world, item, VK_IMAGE_LAYOUT_GENERAL, item->layout);
}

void world_fill(struct world *world)
{
    const VkImageLayout layouts[] = {VK_IMAGE_LAYOUT_GENERAL, VK_IMAGE_LAYOUT_TRANSFER_SRC_OPTIMAL,
                                     VK_IMAGE_LAYOUT_TRANSFER_DST_OPTIMAL,
                                     VK_IMAGE_LAYOUT_SHADER_READ_ONLY_OPTIMAL};
    for (struct item *item = world->items; item < world->items + world->count; item++) {
        if (!item->memory)
            continue;
        for (VkDeviceSize i = 0; i < item->size; i++)
            ((uint8_t *)world->staging.mapped)[i] = byte_at(item, i);
        if (item->image)
            item->layout = layouts[random_below(world, item->shape->samples ? 3 : 4)];
        item_write(world, item);
    }
}

void world_verify(struct world *world)
{
    for (const struct item *item = world->items; item < world->items + world->count; item++) {
        if (!item->memory)
            continue;
        item_read(world, item);
        if (!item_matches(item, world->staging.mapped))
            fail_msg("item %u (format %d) lost its contents", item->seed,
                     item->shape ? item->shape->format : 0);
        assert_ptr_equal(world_describe(world, item->memory).pUserData, item);
    }
}

VkMemoryPoolVMA world_create_pool(struct world *world, VkMemoryPoolCreateFlagsVMA flags)
{
    VkMemoryPoolCreateInfoVMA info = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_POOL_CREATE_INFO_VMA,
        .flags = flags,
        .memoryTypeIndex = memory_type_find(&world->harness, UINT32_MAX, world->memory_flags),
        .blockSize = 512 * KIB,
    };
    VkMemoryPoolVMA pool = VK_NULL_HANDLE;
    assert_vk(DEVICE_PROC(&world->harness, vkCreateMemoryPoolVMA)(world->device, &info, &pool));
    return pool;
}

VkAllocationInfoVMA world_describe(const struct world *world, VkDeviceMemory memory)
{
    VkAllocationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA};
    assert_vk(DEVICE_PROC(&world->harness, vkGetAllocationInfoVMA)(world->device, memory, &info));
    return info;
}

struct place world_place(const struct world *world, VkDeviceMemory memory)
{
    VkAllocationInfoVMA info = world_describe(world, memory);
    return (struct place){info.blockId, info.offset};
}

bool world_is_at(const struct world *world, VkDeviceMemory memory, struct place place)
{
    struct place now = world_place(world, memory);
    return now.block == place.block && now.offset == place.offset;
}

VkDeviceSize world_held_bytes(const struct world *world)
{
    return harness_totals(&world->harness).blockBytes -
           world_describe(world, world->staging.memory).blockSize;
}

VkDefragmentationInfoVMA defragmentation_info(uint32_t max_moves)
{
    return (VkDefragmentationInfoVMA){.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA,
                                      .maxMovesPerPass = max_moves};
}

VkDefragmentationStatisticsVMA blank_statistics(void)
{
    return (VkDefragmentationStatisticsVMA){.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_STATISTICS_VMA};
}
