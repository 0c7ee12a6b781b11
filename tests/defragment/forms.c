#include "tests/defragment/forms.h"

void move_carry_out(struct world *world, const VkDefragmentationMoveVMA *move)
{
    struct item *item = move->pUserData;
    require(item && item->memory == move->srcMemory);
    const struct item old = *item;
    item_create_resource(world, item, move->dstMemory);
    item_read(world, &old);
    item_write(world, item);
    item_destroy_resource(world, &old);
}

VkResult form_passes(struct world *world, const VkDefragmentationInfoVMA *info,
                     VkDefragmentationStatisticsVMA *statistics)
{
    VkDefragmentationContextVMA context = VK_NULL_HANDLE;
    VkResult result = world->begin(world->device, info, &context);
    if (result != VK_SUCCESS)
        return result;
    VkDefragmentationPassInfoVMA pass = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_PASS_INFO_VMA};
    result = world->begin_pass(world->device, context, &pass);
    assert_int_equal(pass.moveCount > 0, result == VK_INCOMPLETE);
    if (result == VK_INCOMPLETE) {
        if (world->before_moves)
            world->before_moves(world);
        for (uint32_t i = 0; i < pass.moveCount; i++) {
            if (pass.pMoves[i].pUserData)
                move_carry_out(world, &pass.pMoves[i]);
            else
                pass.pMoves[i].operation = VK_DEFRAGMENTATION_MOVE_OPERATION_IGNORE_VMA;
        }
        result = world->end_pass(world->device, context);
    }
    assert_vk(world->end(world->device, context, statistics));
    return result;
}

VkResult form_memory(struct world *world, const VkDefragmentationInfoVMA *info,
                     VkDefragmentationStatisticsVMA *statistics)
{
    VkDeviceMemory memories[WORLD_CAPACITY] = {0};
    struct place before[WORLD_CAPACITY];
    VkBool32 moved[WORLD_CAPACITY];
    uint32_t count = 0;
    for (uint32_t i = 0; i < world->count; i++) {
        if (world->items[i].memory) {
            before[count] = world_place(world, world->items[i].memory);
            memories[count++] = world->items[i].memory;
        }
    }
    VkResult result = world->defragment_memory(world->device, info, count, memories, moved, statistics);
    if (world->before_moves)
        world->before_moves(world);
    for (uint32_t i = 0; i < count; i++) {
        assert_true(moved[i] || world_is_at(world, memories[i], before[i]));
        if (moved[i]) {
            struct item *item = world_describe(world, memories[i]).pUserData;
            item_destroy_resource(world, item);
            item_create_resource(world, item, memories[i]);
        }
    }
    return result;
}

VkResult form_resources(struct world *world, const VkDefragmentationInfoVMA *info,
                        VkDefragmentationStatisticsVMA *statistics)
{
    VkDefragmentationBufferVMA buffers[WORLD_CAPACITY];
    VkDefragmentationImageVMA images[WORLD_CAPACITY];
    VkDefragmentationResourcesInfoVMA resources = {
        .sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_RESOURCES_INFO_VMA,
        .queue = world->harness.queue,
        .pBuffers = buffers,
        .pImages = images,
    };
    for (const struct item *item = world->items; item < world->items + world->count; item++) {
        if (item->buffer)
            buffers[resources.bufferCount++] = (VkDefragmentationBufferVMA){.buffer = item->buffer};
        if (item->image)
            images[resources.imageCount++] =
                (VkDefragmentationImageVMA){.image = item->image, .layout = item->layout};
    }
    VkResult result = world->defragment_resources(world->device, info, &resources, NULL, statistics);
    uint32_t buffer_index = 0;
    uint32_t image_index = 0;
    for (struct item *item = world->items; item < world->items + world->count; item++) {
        VkBuffer buffer = item->buffer ? buffers[buffer_index++].newBuffer : VK_NULL_HANDLE;
        VkImage image = item->image ? images[image_index++].newImage : VK_NULL_HANDLE;
        item->buffer = buffer ? buffer : item->buffer;
        item->image = image ? image : item->image;
    }
    return result;
}

VkDefragmentationStatisticsVMA form_finish(form run, struct world *world, VkDefragmentationInfoVMA info)
{
    VkDefragmentationStatisticsVMA sum = blank_statistics();
    for (uint32_t calls = 0;; calls++) {
        require(calls < 4 * WORLD_CAPACITY);
        VkMemoryStatisticsVMA before = harness_totals(&world->harness);
        VkDefragmentationStatisticsVMA part = blank_statistics();
        VkResult result = run(world, &info, &part);
        VkMemoryStatisticsVMA after = harness_totals(&world->harness);
        assert_int_equal(after.allocationCount, before.allocationCount);
        assert_int_equal(part.blocksFreed, before.blockCount - after.blockCount);
        assert_int_equal(part.bytesFreed, before.blockBytes - after.blockBytes);
        assert_true(!info.maxMovesPerPass || part.allocationsMoved <= info.maxMovesPerPass);
        assert_true(!info.maxBytesPerPass || part.bytesMoved <= info.maxBytesPerPass);
        part.allocationsMoved += sum.allocationsMoved;
        part.bytesMoved += sum.bytesMoved;
        part.blocksFreed += sum.blocksFreed;
        part.bytesFreed += sum.bytesFreed;
        sum = part;
        if (result != VK_INCOMPLETE) {
            assert_vk(result);
            return sum;
        }
    }
}
