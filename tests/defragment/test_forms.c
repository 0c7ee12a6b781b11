// What all three forms of defragmentation promise alike.
#include <pthread.h>

#include "tests/defragment/forms.h"

static const form forms[] = {form_passes, form_memory, form_resources};

static struct world *open_for(form run, struct world_options options)
{
    struct world *world = world_open(options);
    world->memory_flags = run == form_memory ? VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT : 0;
    return world;
}

TEST(every_byte_and_texel_survives_and_blocks_go_back)
{
    for (uint32_t i = 0; i < 2 * COUNT_OF(forms); i++) {
        form run = forms[i % 3];
        struct world *world = open_for(run, (struct world_options){0});
        world_fragment(world, 200, run != form_memory);
        VkDeviceSize held = world_held_bytes(world);
        VkDefragmentationInfoVMA info = defragmentation_info(i < 3 ? 0 : 5);
        info.algorithm =
            i < 3 ? VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA : VK_DEFRAGMENTATION_ALGORITHM_BALANCED_VMA;
        info.maxBytesPerPass = i < 3 ? 0 : 200 * KIB;
        VkDefragmentationStatisticsVMA done = form_finish(run, world, info);
        assert_true(done.allocationsMoved > 10 && done.blocksFreed > 0);
        assert_true(3 * world_held_bytes(world) <= 2 * held);
        world_verify(world);
        world_close(world);
    }
}

static void invalidate(const struct world *world, VkDeviceMemory memory)
{
    VkMappedMemoryRange range = {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memory, 0, VK_WHOLE_SIZE};
    assert_vk(vkInvalidateMappedMemoryRanges(world->device, 1, &range));
}

TEST(mappings_alignment_and_guard_margins_survive)
{
    for (uint32_t i = 0; i < COUNT_OF(forms); i++) {
        struct world *world = world_open((struct world_options){.settings = "\"guard_margin\": 32,"});
        world->memory_flags = VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
        world->allocation.minAlignment = 8 * KIB;
        world_fragment(world, 60, false);
        for (uint32_t j = 0; j < world->count; j++)
            if (world->items[j].memory)
                memory_map(&world->harness, world->items[j].memory);
        world->allocation.flags = VK_ALLOCATION_CREATE_MAPPED_BIT_VMA;
        world_fragment(world, 120, false);

        assert_true(form_finish(forms[i], world, defragmentation_info(0)).blocksFreed > 0);
        for (uint32_t j = 0; j < world->count; j++) {
            const struct item *item = &world->items[j];
            if (!item->memory)
                continue;
            VkAllocationInfoVMA info = world_describe(world, item->memory);
            require(info.pMappedData);
            assert_int_equal(info.offset % (8 * KIB), 0);
            invalidate(world, item->memory);
            assert_true(item_matches(item, info.pMappedData));
            if (j < 60 && j % 2)
                vkUnmapMemory(world->device, item->memory);
        }
        assert_vk(DEVICE_PROC(&world->harness, vkCheckCorruptionVMA)(world->device, VK_NULL_HANDLE, 0, NULL));
        world_verify(world);
        world_close(world);
    }
}

TEST(it_makes_room_on_a_heap_at_its_limit)
{
    for (uint32_t i = 0; i < COUNT_OF(forms); i++) {
        struct world *world = open_for(
            forms[i], (struct world_options){.settings = "\"heap_limits\": {\"device_local\": \"6MiB\", "
                                                         "\"host\": \"6MiB\"},"});
        while (world_held_bytes(world) < 5 * MIB + 512 * KIB)
            world_add_buffer(world, 64 * KIB);
        uint32_t type = world_describe(world, world->items[0].memory).memoryTypeIndex;
        for (uint32_t j = 0; j < world->count; j++)
            if (j % 4)
                item_destroy(world, &world->items[j]);
        world_fill(world);
        VkDeviceMemory large = VK_NULL_HANDLE;
        assert_result(memory_try_allocate(&world->harness, 3 * MIB, type, NULL, &large),
                      VK_ERROR_OUT_OF_DEVICE_MEMORY);
        form_finish(forms[i], world, defragmentation_info(0));
        vkFreeMemory(world->device, memory_allocate(&world->harness, 3 * MIB, type), NULL);
        world_verify(world);
        world_close(world);
    }
}

static VkBool32 break_at_once(void *calls)
{
    ++*(uint32_t *)calls;
    return VK_TRUE;
}

TEST(only_the_named_pool_moves_and_the_break_callback_ends_a_pass)
{
    for (uint32_t i = 0; i < COUNT_OF(forms); i++) {
        struct world *world = open_for(forms[i], (struct world_options){0});
        world_fragment(world, 90, false);
        VkMemoryPoolVMA pool = world->allocation.pool = world_create_pool(world, 0);
        world_fragment(world, 90, false);
        struct place before[90];
        for (uint32_t j = 1; j < 90; j += 3)
            before[j] = world_place(world, world->items[j].memory);

        uint32_t calls = 0;
        VkDefragmentationInfoVMA info = defragmentation_info(0);
        info.pool = pool;
        info.pfnBreak = break_at_once;
        info.pBreakUserData = &calls;
        VkDefragmentationStatisticsVMA done = blank_statistics();
        assert_result(forms[i](world, &info, &done), VK_INCOMPLETE);
        assert_true(calls == 1 && done.allocationsMoved == 1);
        done = form_finish(forms[i], world, info);
        assert_true(done.blocksFreed > 0);
        assert_int_equal(done.unmovedCounts[VK_UNMOVED_REASON_OTHER_POOL_VMA],
                         forms[i] == form_passes ? 0 : 30);
        for (uint32_t j = 1; j < 90; j += 3)
            assert_true(world_is_at(world, world->items[j].memory, before[j]));
        world_verify(world);
        for (uint32_t j = 90; j < world->count; j++)
            item_destroy(world, &world->items[j]);
        assert_vk(DEVICE_PROC(&world->harness, vkDestroyMemoryPoolVMA)(world->device, pool));
        world_close(world);
    }
}

struct neighbour {
    const struct world *world;
    uint32_t type;
    atomic_bool stop;
    atomic_uint rounds;
    bool failed;
};

// Its allocations have no user data. It binds them too, since that is tracked.
static void *allocate_and_free(void *argument)
{
    struct neighbour *self = argument;
    VkDevice device = self->world->device;
    VkDeviceMemory memories[16] = {0};
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = 256,
                               .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    for (uint32_t i = 0; !self->stop; i++, self->rounds++) {
        VkDeviceMemory *memory = &memories[i * 7 % 16];
        VkBuffer buffer = VK_NULL_HANDLE;
        vkFreeMemory(device, *memory, NULL);
        self->failed |=
            memory_try_allocate(&self->world->harness, 512 + i * 977 % 9000, self->type, NULL, memory) ||
            vkCreateBuffer(device, &info, NULL, &buffer) || vkBindBufferMemory(device, buffer, *memory, 0);
        vkDestroyBuffer(device, buffer, NULL);
    }
    for (uint32_t i = 0; i < 16; i++)
        vkFreeMemory(device, memories[i], NULL);
    return NULL;
}

TEST(another_thread_allocates_and_frees_throughout)
{
    for (uint32_t i = 0; i < COUNT_OF(forms); i++) {
        struct world *world = open_for(forms[i], (struct world_options){0});
        world_fragment(world, 200, false);
        struct neighbour neighbour = {world, world_describe(world, world->items[1].memory).memoryTypeIndex,
                                      .failed = false};
        pthread_t thread;
        assert_int_equal(pthread_create(&thread, NULL, allocate_and_free, &neighbour), 0);
        VkDefragmentationInfoVMA info = defragmentation_info(3);
        uint64_t moved = 0;
        bool failed = false;
        for (uint32_t calls = 0; calls < 40 || neighbour.rounds < 500; calls++) {
            VkDefragmentationStatisticsVMA done = blank_statistics();
            failed |= forms[i](world, &info, &done) < 0;
            moved += done.allocationsMoved;
        }
        neighbour.stop = true;
        pthread_join(thread, NULL);
        assert_true(moved > 0 && !failed && !neighbour.failed);
        world_verify(world);
        world_close(world);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_byte_and_texel_survives_and_blocks_go_back),
        cmocka_unit_test(mappings_alignment_and_guard_margins_survive),
        cmocka_unit_test(it_makes_room_on_a_heap_at_its_limit),
        cmocka_unit_test(only_the_named_pool_moves_and_the_break_callback_ends_a_pass),
        cmocka_unit_test(another_thread_allocates_and_frees_throughout),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
