// A shader is submitted, and waits for the host. Only then is the buffer bound whose address it will be
// given.
#include <stdlib.h>

#include "tests/auto_defragment/accessor.h"
#include "tests/auto_defragment/gate.h"
#include "tests/support/host_heap.h"

#define ZERO "{\"zero_memory\": true}"

struct stage {
    struct scene *scene;
    struct accessor accessor;
    struct gate gate;
};

static struct stage stage_open_with(struct harness_options options, bool needs_sparse)
{
    static const VkPhysicalDeviceSynchronization2Features submit2 = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_SYNCHRONIZATION_2_FEATURES, NULL, VK_TRUE};
    options.device_next = &submit2;
    struct scene *scene = needs_sparse ? scene_open_sparse(options) : scene_open(options);
    scene->gpu->configure(scene->device, &(struct test_gpu_settings){.fill_garbage = true});
    return (struct stage){.scene = scene, .accessor = accessor_create(scene, ROUTE_ADDRESS)};
}

static struct stage stage_open(const char *config, bool needs_sparse)
{
    return stage_open_with(validated(config), needs_sparse);
}

static void stage_close(const struct stage *stage)
{
    accessor_destroy(stage->scene, &stage->accessor);
    scene_close(stage->scene);
}

static void submit_shader(struct stage *stage, bool with_submit2)
{
    stage->accessor.exchange->count = 0;
    stage->gate = gate_close_before(
        stage->scene, accessor_record(stage->scene, &stage->accessor, VK_NULL_HANDLE), with_submit2);
}

// The shader adds one to each word, which a second run then finds.
static void assert_writes_are_kept(struct stage *stage, VkBuffer buffer)
{
    const struct exchange *exchange = stage->accessor.exchange;
    accessor_aim(stage->scene, &stage->accessor, buffer);
    gate_open(stage->scene, &stage->gate);
    uint32_t first = exchange->results[0], last = exchange->results[ITEM_WORDS - 1];
    scene_run(stage->scene, accessor_record(stage->scene, &stage->accessor, VK_NULL_HANDLE));
    assert_int_equal(exchange->results[0], first + 1);
    assert_int_equal(exchange->results[ITEM_WORDS - 1], last + 1);
}

static struct item *add_unbound(struct scene *scene, VkBufferUsageFlags usage)
{
    VkBuffer buffer = buffer_create(&scene->harness, ITEM_SIZE, usage);
    return scene_adopt(scene, buffer, scene_allocate(scene, ITEM_SIZE), ITEM_SIZE);
}

// The same bind succeeds once nothing waits.
static void assert_bind_fails(struct stage *stage, const struct item *item, const char *cause,
                              bool in_a_batch)
{
    VkDevice device = stage->scene->device;
    VkBindBufferMemoryInfo bind = {VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, NULL, item->buffer,
                                   item->memory, 0};
    stderr_capture_begin();
    VkResult result = in_a_batch ? vkBindBufferMemory2(device, 1, &bind)
                                 : vkBindBufferMemory(device, item->buffer, item->memory, 0);
    char *log = stderr_capture_end();
    gate_open(stage->scene, &stage->gate);
    assert_result(result, VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_contains(log, "still waits for a semaphore");
    assert_contains(log, cause);
    free(log);
    assert_vk(vkBindBufferMemory2(device, 1, &bind));
}

static void a_buffer_that_is_created_meanwhile_keeps_its_writes(void **state)
{
    (void)state;
    for (int with_submit2 = 0; with_submit2 < 2; with_submit2++) {
        struct stage stage = stage_open(AUTO "}", true);
        submit_shader(&stage, with_submit2);
        assert_writes_are_kept(&stage, scene_add(stage.scene, ITEM_SIZE)->buffer);
        stage_close(&stage);
    }
}

static void one_that_is_sparse_already_fails_to_bind_and_later_ones_are_plain(void **state)
{
    (void)state;
    struct stage stage = stage_open(AUTO "}", true);
    const struct item *item = add_unbound(stage.scene, ITEM_USAGE);
    submit_shader(&stage, false);
    assert_bind_fails(&stage, item, "auto_defragment", false);

    item = add_unbound(stage.scene, ITEM_USAGE);
    submit_shader(&stage, false);
    assert_vk(vkBindBufferMemory(stage.scene->device, item->buffer, item->memory, 0));
    assert_writes_are_kept(&stage, item->buffer);
    stage_close(&stage);
}

static void memory_whose_clear_would_come_after_the_shader_fails_to_bind(void **state)
{
    (void)state;
    struct stage stage = stage_open(ZERO, false);
    submit_shader(&stage, true);
    assert_bind_fails(&stage, add_unbound(stage.scene, ITEM_USAGE), "zero_memory", true);
    stage_close(&stage);
}

static void memory_that_was_allocated_before_is_cleared_in_time(void **state)
{
    (void)state;
    struct stage stage = stage_open(ZERO, false);
    const struct item *item = add_unbound(stage.scene, ITEM_USAGE);
    submit_shader(&stage, false);
    assert_vk(vkBindBufferMemory(stage.scene->device, item->buffer, item->memory, 0));
    assert_writes_are_kept(&stage, item->buffer);
    assert_int_equal(stage.accessor.exchange->results[0], 1);
    stage_close(&stage);
}

// An event, which validation forbids here, stands for earlier work that takes long.
static void however_long_the_device_takes_to_get_to_the_clear(void **state)
{
    (void)state;
    struct stage stage = stage_open_with((struct harness_options){.config = ZERO}, false);
    struct scene *scene = stage.scene;
    struct gate slow = gate_close(scene, scene->harness.queue, true, NULL);
    const struct item *item = add_unbound(scene, ITEM_USAGE);
    submit_shader(&stage, false);
    VkResult result = vkBindBufferMemory(scene->device, item->buffer, item->memory, 0);
    gate_open(scene, &slow);
    assert_vk(result);
    assert_writes_are_kept(&stage, item->buffer);
    assert_int_equal(stage.accessor.exchange->results[0], 1);
    stage_close(&stage);
}

static void a_clear_that_was_sent_behind_the_shader_is_late_all_the_same(void **state)
{
    (void)state;
    struct stage stage = stage_open(ZERO, false);
    submit_shader(&stage, false);
    const struct item *item = add_unbound(stage.scene, ITEM_USAGE);
    assert_vk(vkQueueSubmit(stage.scene->harness.queue, 0, NULL, VK_NULL_HANDLE));
    assert_bind_fails(&stage, item, "zero_memory", false);
    stage_close(&stage);
}

// As in most programs that have timelines.
static void a_wait_for_a_signal_that_was_submitted_keeps_no_buffer_plain(void **state)
{
    (void)state;
    struct stage stage = stage_open(AUTO "}", true);
    struct scene *scene = stage.scene;
    struct gate gate = gate_close(scene, scene->harness.queue, false, NULL);
    VkSemaphore timeline = scene_timeline(scene);
    for (uint64_t frame = 0; frame < 2; frame++) {
        VkSemaphoreSubmitInfo wait = {VK_STRUCTURE_TYPE_SEMAPHORE_SUBMIT_INFO, NULL, timeline, frame,
                                      VK_PIPELINE_STAGE_2_ALL_COMMANDS_BIT,    0};
        VkSemaphoreSubmitInfo signal = wait;
        signal.value++;
        VkSubmitInfo2 info = {VK_STRUCTURE_TYPE_SUBMIT_INFO_2, NULL, 0, 1, &wait, 0, NULL, 1, &signal};
        assert_vk(vkQueueSubmit2(scene->harness.queue, 1, &info, VK_NULL_HANDLE));
    }
    gate_signal(scene, &gate);
    uint64_t before = scene->gpu->counters(scene->device).sparse_resources_created;
    add_unbound(scene, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    assert_int_equal(scene->gpu->counters(scene->device).sparse_resources_created, before + 1);
    assert_vk(vkDeviceWaitIdle(scene->device));
    gate_destroy(scene, &gate);
    vkDestroySemaphore(scene->device, timeline, NULL);
    stage_close(&stage);
}

// The binds and the clears are sent behind the wait, so the driver's objects must outlive the calls.
static void the_programs_callbacks_are_done_with_when_a_destroy_returns(void **state)
{
    (void)state;
    struct stage stage = stage_open(AUTO ", \"zero_memory\": true, \"block_size\": \"1MiB\"}", true);
    struct scene *scene = stage.scene;
    struct host_heap heap = {0};
    VkAllocationCallbacks callbacks = host_callbacks(&heap);
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = 2 * MIB,
                               .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT};
    VkBuffer buffer;
    assert_vk(vkCreateBuffer(scene->device, &info, &callbacks, &buffer));
    submit_shader(&stage, false);
    VkDeviceMemory memory;
    assert_vk(vkAllocateMemory(
        scene->device,
        &(VkMemoryAllocateInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, info.size, scene->type},
        &callbacks, &memory));
    assert_vk(vkBindBufferMemory(scene->device, buffer, memory, 0));
    assert_vk(vkQueueSubmit(scene->harness.queue, 0, NULL, VK_NULL_HANDLE));

    struct test_gpu_counters before = scene->gpu->counters(scene->device);
    vkDestroyBuffer(scene->device, buffer, &callbacks);
    vkFreeMemory(scene->device, memory, &callbacks);
    struct test_gpu_counters after = scene->gpu->counters(scene->device);
    struct host_heap left = heap;
    gate_open(scene, &stage.gate);
    assert_vk(vkDeviceWaitIdle(scene->device));
    stage_close(&stage);
    assert_int_equal(after.live_resources, before.live_resources);
    assert_int_equal(after.live_allocations, before.live_allocations);
    assert_int_equal(after.calls[TEST_GPU_WAIT], before.calls[TEST_GPU_WAIT]);
    assert_int_equal(left.live, 0);
    assert_int_equal(heap.until_failure, left.until_failure);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_buffer_that_is_created_meanwhile_keeps_its_writes),
        cmocka_unit_test(one_that_is_sparse_already_fails_to_bind_and_later_ones_are_plain),
        cmocka_unit_test(memory_whose_clear_would_come_after_the_shader_fails_to_bind),
        cmocka_unit_test(memory_that_was_allocated_before_is_cleared_in_time),
        cmocka_unit_test(however_long_the_device_takes_to_get_to_the_clear),
        cmocka_unit_test(a_clear_that_was_sent_behind_the_shader_is_late_all_the_same),
        cmocka_unit_test(a_wait_for_a_signal_that_was_submitted_keeps_no_buffer_plain),
        cmocka_unit_test(the_programs_callbacks_are_done_with_when_a_destroy_returns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
