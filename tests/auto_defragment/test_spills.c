// Buffers that overflow_to_host has put in host memory come back.
#include <stdlib.h>

#include "tests/auto_defragment/gate.h"
#include "tests/auto_defragment/reader.h"

#define SPILLING AUTO ", \"overflow_to_host\": true, \"block_size\": \"1MiB\""
#define CONFIG SPILLING ", \"heap_limits\": {\"vram\": \"8MiB\"}}"
#define FITTING 32 // items

// Without validation, which would hide the handles.
static bool is_in_video_memory(const struct scene *scene, const struct item *item)
{
    struct test_gpu_binding binding;
    struct test_gpu_memory memory;
    require(scene->gpu->locate(scene->device, (uint64_t)item->buffer, &binding));
    require(scene->gpu->describe_memory(scene->device, binding.memory, &memory));
    return memory.type == scene->type;
}

static void add(struct scene *scene, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        scene_add(scene, ITEM_SIZE);
    scene_fill(scene);
}

static void remove_first(struct scene *scene, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        scene_remove(scene, &scene->items[i]);
}

static uint64_t returns(const struct scene *scene)
{
    return scene_figure(scene, "ReturnedAllocations");
}

static void they_come_back_whole_once_there_is_room(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    add(scene, FITTING + 16);
    struct reading reading = reading_create(scene);
    struct reader reader =
        reader_record(scene, &reading, &scene->items[FITTING], &scene->items[FITTING + 15]);
    scene_settle(scene);
    assert_int_equal(returns(scene), 0);

    remove_first(scene, 24);
    scene_settle(scene);
    assert_int_equal(returns(scene), 16);
    assert_int_equal(scene_figure(scene, "ReturnedBytes"), 16 * ITEM_SIZE);
    assert_int_equal(scene_number(scene, "General.VmaLayer.Process.AllocationsSpilled"), 16);
    assert_in_range(scene_number(scene, "General.VmaLayer.Device.Total.PeakLiveBytes"),
                    (FITTING + 16) * ITEM_SIZE, (FITTING + 16) * ITEM_SIZE + 4 * KIB);
    reader_check(scene, &reading, &reader);
    scene_check(scene);
    reading_destroy(scene, &reading);
    scene_close(scene);
}

static void the_highest_priority_comes_first(void **state)
{
    (void)state;
    static const float priorities[] = {0.1F, 0.9F, 0.5F, 0.55F, 1, 0, 0.3F, 0.2F};
    static const bool comes_back[] = {false, true, false, true, true, true, false, false};
    setenv("VMA_TEST_GPU_EXTENSIONS", "VK_EXT_memory_priority,VK_EXT_pageable_device_local_memory", 1);
    struct scene *scene = scene_open_sparse((struct harness_options){
        .config = CONFIG,
        .device_extensions = NAMES("VK_EXT_memory_priority", "VK_EXT_pageable_device_local_memory")});
    unsetenv("VMA_TEST_GPU_EXTENSIONS");
    add(scene, FITTING);
    for (size_t i = 0; i < COUNT_OF(priorities); i++) {
        scene->priority = (VkMemoryPriorityAllocateInfoEXT){
            VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT, NULL, priorities[i]};
        add(scene, 1);
    }
    DEVICE_PROC(&scene->harness, vkSetDeviceMemoryPriorityEXT)
    (scene->device, scene->items[FITTING + 5].memory, 0.6F);
    // Room for four, and the heap's sixteenth.
    remove_first(scene, 6);
    scene_settle(scene);
    for (size_t i = 0; i < COUNT_OF(priorities); i++)
        assert_int_equal(is_in_video_memory(scene, &scene->items[FITTING + i]), comes_back[i]);
    scene_check(scene);
    scene_close(scene);
}

static void a_step_is_bounded(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(SPILLING ", \"heap_limits\": {\"vram\": \"16MiB\"}}"));
    add(scene, 64 + 48);
    remove_first(scene, 64);
    assert_vk(vkDeviceWaitIdle(scene->device));
    assert_in_range(scene_figure(scene, "MovedBytes"), 1, 8 * MIB);
    scene_settle(scene);
    assert_int_equal(returns(scene), 48);
    scene_close(scene);
}

// The program keeps making and freeing a buffer at the brim of the heap.
static void nothing_goes_to_and_fro(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse((struct harness_options){.config = CONFIG});
    add(scene, FITTING + 8);
    remove_first(scene, 4);
    scene_settle(scene);
    assert_int_equal(returns(scene), 2);
    uint64_t moves = scene_moves(scene);
    for (uint32_t frame = 0; frame < 20; frame++) {
        struct item *item = scene_add(scene, ITEM_SIZE);
        scene_fill(scene);
        assert_true(is_in_video_memory(scene, item));
        scene_settle(scene);
        scene_remove(scene, item);
        scene_settle(scene);
    }
    assert_int_equal(scene_moves(scene), moves);
    scene_close(scene);
}

static void one_with_a_block_to_itself_comes_back_and_one_that_is_pinned_stays(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse((struct harness_options){
        .config = SPILLING ", \"guard_margin\": 16, \"heap_limits\": {\"vram\": \"8MiB\"}}"});
    scene_add(scene, 8 * MIB);
    const struct item *small = scene_add(scene, KIB);
    const struct item *large = scene_add(scene, 3 * MIB);
    scene_fill(scene);
    assert_false(is_in_video_memory(scene, large));
    remove_first(scene, 1);
    scene_settle(scene);
    assert_true(is_in_video_memory(scene, large));
    assert_false(is_in_video_memory(scene, small));
    scene_check(scene);
    scene_close(scene);
}

// Other processes have the rest of the heap.
static void a_driver_that_refuses_is_not_asked_at_every_chance(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse((struct harness_options){.config = SPILLING "}"});
    struct test_gpu_settings crowded = {0};
    crowded.heap_room[scene->harness.memory.memoryTypes[scene->type].heapIndex] = 2 * MIB;
    scene->gpu->configure(scene->device, &crowded);
    add(scene, 12);
    scene_settle(scene);
    uint64_t asked = scene->gpu->counters(scene->device).calls[TEST_GPU_ALLOCATE_MEMORY];
    for (uint32_t frame = 0; frame < 20; frame++)
        scene_settle(scene);
    assert_int_equal(scene->gpu->counters(scene->device).calls[TEST_GPU_ALLOCATE_MEMORY], asked);

    scene->gpu->configure(scene->device, &(struct test_gpu_settings){0});
    for (uint32_t frame = 0; frame < 64; frame++)
        scene_settle(scene);
    assert_int_equal(returns(scene), 4);
    scene_check(scene);
    scene_close(scene);
}

// Each try holds a present up. There is no swapchain, which a driver takes but validation does not.
static void a_device_that_stays_busy_is_waited_for_ever_more_rarely(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(
        (struct harness_options){.config = CONFIG,
                                 .instance_extensions = NAMES(VK_KHR_SURFACE_EXTENSION_NAME),
                                 .device_extensions = NAMES(VK_KHR_SWAPCHAIN_EXTENSION_NAME)});
    add(scene, FITTING + 1);
    remove_first(scene, 8);
    struct gate gate = gate_close(scene, scene->harness.queue, false, NULL);
    uint64_t before = scene->gpu->counters(scene->device).calls[TEST_GPU_WAIT];
    for (uint32_t frame = 0; frame < 4 * 20; frame++)
        assert_vk(vkQueuePresentKHR(scene->harness.queue,
                                    &(VkPresentInfoKHR){.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR}));
    uint64_t waits = scene->gpu->counters(scene->device).calls[TEST_GPU_WAIT] - before;
    gate_open(scene, &gate);
    // At occasions 1, 3, 7 and 15. The next is at 31.
    assert_int_equal(waits, 4);
    for (uint32_t occasion = 21; occasion <= 31; occasion++)
        assert_vk(vkDeviceWaitIdle(scene->device));
    assert_int_equal(returns(scene), 1);
    scene_check(scene);
    scene_close(scene);
}

// Its place on the host happens to have all of the last page, but a place in another pool need not.
static void one_whose_buffer_hangs_over_its_end_stays(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    add(scene, FITTING);
    // The program takes the size from a buffer that is not sparse.
    VkBuffer plain =
        buffer_create(&scene->harness, ITEM_SIZE - 256, VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT);
    VkDeviceSize size = scene_needs(scene, plain).size;
    vkDestroyBuffer(scene->device, plain, NULL);
    const struct item *item = scene_adopt(scene, buffer_create(&scene->harness, size, scene->usage),
                                          scene_allocate(scene, size), size);
    assert_vk(vkBindBufferMemory(scene->device, item->buffer, item->memory, 0));
    add(scene, 1);
    remove_first(scene, 8);
    scene_settle(scene);
    assert_int_equal(scene_figure(scene, "ReturnedBytes"), ITEM_SIZE);
    scene_check(scene);
    scene_close(scene);
}

static void a_driver_call_that_fails_on_the_way_loses_nothing(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse((struct harness_options){
        .config = SPILLING ", \"log_level\": \"off\", \"heap_limits\": {\"vram\": \"1MiB\"}}"});
    uint64_t nth = 0;
    do {
        struct item *filler = scene_add(scene, MIB);
        struct item *item = scene_add(scene, ITEM_SIZE);
        scene_fill(scene);
        scene_remove(scene, filler);
        // The first call is the program's own wait.
        scene->gpu->inject(scene->device, TEST_GPU_ANY_CALL, ++nth + 1, 1, VK_ERROR_OUT_OF_HOST_MEMORY);
        vkQueueWaitIdle(scene->harness.queue);
        scene->gpu->inject(scene->device, TEST_GPU_ANY_CALL, 1, 0, VK_SUCCESS);
        scene_check(scene);
        for (uint32_t frame = 0; frame <= 64 && !is_in_video_memory(scene, item); frame++)
            assert_vk(vkQueueWaitIdle(scene->harness.queue));
        assert_int_equal(returns(scene), nth);
        scene_check(scene);
        scene_remove(scene, item);
    } while (scene->gpu->counters(scene->device).faults_injected == nth);
    assert_true(nth > 10);
    scene_close(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(they_come_back_whole_once_there_is_room),
        cmocka_unit_test(the_highest_priority_comes_first),
        cmocka_unit_test(a_step_is_bounded),
        cmocka_unit_test(nothing_goes_to_and_fro),
        cmocka_unit_test(one_with_a_block_to_itself_comes_back_and_one_that_is_pinned_stays),
        cmocka_unit_test(a_driver_that_refuses_is_not_asked_at_every_chance),
        cmocka_unit_test(a_device_that_stays_busy_is_waited_for_ever_more_rarely),
        cmocka_unit_test(one_whose_buffer_hangs_over_its_end_stays),
        cmocka_unit_test(a_driver_call_that_fails_on_the_way_loses_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
