// What moves, and when.
#include <stdlib.h>
#include <string.h>

#include "tests/auto_defragment/reader.h"

#define LIMIT "\"heap_limits\": {\"device_local\": \"256MiB\"}}"
#define BUFFERS 900
#define READERS (BUFFERS / 4)

static void without_the_feature_a_fragmented_heap_refuses_a_large_allocation(void **state)
{
    (void)state;
    // The rule keeps the buffers pooled, as the feature does, although the heap is small.
    struct scene *scene = scene_open(validated("{\"pools\": [{\"name\": \"all\"}], " LIMIT));
    for (uint32_t i = 0; i < BUFFERS; i++)
        scene_add(scene, ITEM_SIZE);
    for (uint32_t i = 0; i < BUFFERS; i++)
        if (i % 4 != 0)
            scene_remove(scene, &scene->items[i]);
    VkDeviceMemory memory;
    assert_result(scene_try_allocate(scene, 128 * MIB, &memory), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    scene_close(scene);
}

static void with_it_the_allocation_succeeds_and_all_that_was_recorded_still_works(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(AUTO ", " LIMIT));
    struct reading reading = reading_create(scene);
    scene_fragment(scene, BUFFERS);
    static struct reader readers[READERS];
    for (uint32_t i = 0; i < READERS; i++)
        readers[i] =
            reader_record(scene, &reading, &scene->items[4 * i], &scene->items[4 * (READERS - 1 - i)]);
    assert_int_equal(scene_moves(scene), 0);

    VkDeviceMemory large = scene_allocate(scene, 128 * MIB);

    assert_in_range(scene_moves(scene), 1, READERS);
    assert_int_equal(scene_figure(scene, "MovedBytes"), scene_moves(scene) * ITEM_SIZE);
    assert_true(scene_figure(scene, "ReleasedBytes") >= BUFFERS * ITEM_SIZE - 128 * MIB);
    for (uint32_t i = 0; i < READERS; i++)
        reader_check(scene, &reading, &readers[i]);
    scene_check(scene);
    reading_destroy(scene, &reading);
    vkFreeMemory(scene->device, large, NULL);
    scene_close(scene);
}

static uint32_t next_random(uint32_t *seed)
{
    *seed = *seed * 1664525 + 1013904223;
    return *seed >> 8;
}

static VkDeviceSize live_bytes(const struct scene *scene)
{
    VkDeviceSize live = 0;
    for (uint32_t i = 0; i < scene->count; i++)
        live += scene->items[i].size;
    return live;
}

static void a_stream_that_shrinks_settles_near_what_is_live(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(AUTO ", \"block_size\": \"2MiB\"}"));
    uint32_t seed = 1;
    for (VkDeviceSize goal = 48 * MIB; goal >= 16 * MIB; goal -= 4 * MIB) {
        while (live_bytes(scene) < goal)
            scene_add(scene, (1 + next_random(&seed) % 8) * 64 * KIB);
        scene_fill(scene);
        while (live_bytes(scene) > goal - 8 * MIB)
            scene_remove(scene, &scene->items[next_random(&seed) % scene->count]);
        assert_vk(vkQueueWaitIdle(scene->harness.queue));
    }
    scene_settle(scene);
    assert_true(scene_held(scene) <= live_bytes(scene) * 6 / 5 + 2 * MIB);
    assert_true(scene_held(scene) >= live_bytes(scene));
    scene_check(scene);
    scene_close(scene);
}

static void a_step_is_bounded(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(AUTO "}"));
    for (uint32_t i = 0; i < 256; i++)
        scene_add(scene, ITEM_SIZE);
    for (uint32_t i = 0; i < 256; i++)
        if (i % 4 != 0)
            scene_remove(scene, &scene->items[i]);
    assert_vk(vkDeviceWaitIdle(scene->device));
    uint64_t first = scene_figure(scene, "MovedBytes");
    assert_in_range(first, 1, 8 * MIB);
    scene_settle(scene);
    assert_true(scene_figure(scene, "MovedBytes") > first);
    scene_close(scene);
}

// With no swapchain, which a driver takes but validation does not.
static void presents_take_steps_too(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(
        (struct harness_options){.config = AUTO ", \"block_size\": \"1MiB\"}",
                                 .instance_extensions = NAMES(VK_KHR_SURFACE_EXTENSION_NAME),
                                 .device_extensions = NAMES(VK_KHR_SWAPCHAIN_EXTENSION_NAME)});
    scene_fragment(scene, 32);
    // A step is skipped if the driver's thread is late, as it can be on a busy machine.
    for (uint32_t frame = 0; frame < 1000 && scene_moves(scene) == 0; frame++)
        assert_vk(vkQueuePresentKHR(scene->harness.queue,
                                    &(VkPresentInfoKHR){.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR}));
    assert_true(scene_moves(scene) > 0);
    scene_check(scene);
    scene_close(scene);
}

static void well_packed_memory_is_left_alone(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(AUTO ", \"block_size\": \"1MiB\"}"));
    for (uint32_t i = 0; i < 100; i++)
        scene_add(scene, ITEM_SIZE);
    for (uint32_t i = 0; i < 100; i += 10)
        scene_remove(scene, &scene->items[i]);
    scene_settle(scene);
    assert_int_equal(scene_moves(scene), 0);
    scene_close(scene);
}

static void buffers_that_share_an_allocation_move_together(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(AUTO ", \"block_size\": \"1MiB\"}"));
    VkDeviceMemory memories[32];
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        memories[i] = scene_allocate(scene, ITEM_SIZE);
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        for (VkDeviceSize offset = 0; i % 4 == 0 && offset < ITEM_SIZE; offset += ITEM_SIZE / 2) {
            VkBuffer buffer = buffer_create(&scene->harness, 100000, 0);
            assert_vk(vkBindBufferMemory(scene->device, buffer, memories[i], offset));
            scene_adopt(scene, buffer, offset ? memories[i] : VK_NULL_HANDLE, 100000);
        }
        if (i % 4 != 0)
            vkFreeMemory(scene->device, memories[i], NULL);
    }
    scene_fill(scene);
    scene_settle(scene);
    assert_int_equal(scene_held(scene), 2 * MIB);
    scene_check(scene);
    scene_close(scene);
}

static void memory_with_nothing_bound_moves_on_any_device(void **state)
{
    (void)state;
    struct scene *scene = scene_open(validated(AUTO ", \"block_size\": \"1MiB\"}"));
    uint32_t type = memory_type_find(&scene->harness, UINT32_MAX, MEMORY_HOST);
    VkDeviceMemory memories[32];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        memories[i] = memory_allocate(&scene->harness, ITEM_SIZE, type);
        memset(memory_map(&scene->harness, memories[i]), (int)i, ITEM_SIZE);
        vkUnmapMemory(scene->device, memories[i]);
    }
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        if (i % 4 != 0)
            vkFreeMemory(scene->device, memories[i], NULL);
    scene_settle(scene);
    assert_int_equal(scene_moves(scene), 6);
    for (size_t i = 0; i < COUNT_OF(memories); i += 4) {
        assert_true(bytes_all_equal(memory_map(&scene->harness, memories[i]), ITEM_SIZE, (uint8_t)i));
        vkFreeMemory(scene->device, memories[i], NULL);
    }
    scene_close(scene);
}

static void a_device_without_sparse_binding_says_so_once_and_leaves_buffers_alone(void **state)
{
    (void)state;
    stderr_capture_begin();
    struct scene *scene = scene_open(validated(AUTO ", \"block_size\": \"1MiB\"}"));
    harness_destroy_device(&scene->harness);
    assert_vk(harness_create_device(&scene->harness));
    scene->device = scene->harness.device;
    char *log = stderr_capture_end();
    const char *said =
        strstr(log, "nothing bound to it, but no buffers, because the device lacks sparse binding");
    assert_int_equal(said != NULL, !scene->has_sparse);
    assert_true(!said || !strstr(said, "auto_defragment"));
    free(log);

    scene_fragment(scene, 32);
    scene_settle(scene);
    assert_int_equal(scene_moves(scene), scene->has_sparse ? 6 : 0);
    assert_int_equal(scene_figure(scene, "Pinned.plain_buffer.Allocations"), scene->has_sparse ? 0 : 8);
    scene_check(scene);
    scene_close(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_the_feature_a_fragmented_heap_refuses_a_large_allocation),
        cmocka_unit_test(with_it_the_allocation_succeeds_and_all_that_was_recorded_still_works),
        cmocka_unit_test(a_stream_that_shrinks_settles_near_what_is_live),
        cmocka_unit_test(a_step_is_bounded),
        cmocka_unit_test(presents_take_steps_too),
        cmocka_unit_test(well_packed_memory_is_left_alone),
        cmocka_unit_test(buffers_that_share_an_allocation_move_together),
        cmocka_unit_test(memory_with_nothing_bound_moves_on_any_device),
        cmocka_unit_test(a_device_without_sparse_binding_says_so_once_and_leaves_buffers_alone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
