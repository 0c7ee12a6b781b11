// Each driver call and each host allocation fails in turn, and nothing is lost or leaked. There is no
// validation here: it would record the submissions that the test GPU then refuses.
#include "tests/auto_defragment/scene.h"
#include "tests/support/host_heap.h"

#define CONFIG AUTO SMALL_HEAP ", \"zero_memory\": true, \"log_level\": \"off\"}"

// With `heap` a host allocation fails, and otherwise a driver call.
struct fault {
    struct host_heap *heap;
    VkResult result;
    uint64_t earlier;
};

static void arm(const struct scene *scene, struct fault *fault, uint64_t nth)
{
    if (fault->heap) {
        *fault->heap = (struct host_heap){.until_failure = (long)nth, .live = fault->heap->live};
        return;
    }
    fault->earlier = scene->gpu->counters(scene->device).faults_injected;
    scene->gpu->inject(scene->device, TEST_GPU_ANY_CALL, nth, 1, fault->result);
}

// Whether it struck.
static bool disarm(const struct scene *scene, const struct fault *fault)
{
    if (fault->heap) {
        fault->heap->until_failure = 0;
        return fault->heap->failed;
    }
    scene->gpu->inject(scene->device, TEST_GPU_ANY_CALL, 1, 0, VK_SUCCESS);
    return scene->gpu->counters(scene->device).faults_injected > fault->earlier;
}

static void clear(struct scene *scene)
{
    for (; scene->count > 0; scene->count--)
        scene_remove(scene, &scene->items[scene->count - 1]);
}

static bool is_lack_of_memory(VkResult result)
{
    return result == VK_ERROR_OUT_OF_HOST_MEMORY || result == VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

static bool fail_in_a_move(struct scene *scene, struct fault *fault, uint64_t nth)
{
    scene_fragment(scene, 16);
    uint64_t moves = scene_moves(scene);
    VkDeviceMemory memory = VK_NULL_HANDLE;
    arm(scene, fault, nth);
    VkResult result = scene_try_allocate(scene, 3 * MIB, &memory);
    bool struck = disarm(scene, fault);
    require(result == VK_SUCCESS || (struck && is_lack_of_memory(result)));
    scene_check(scene);
    if (result != VK_SUCCESS)
        memory = scene_allocate(scene, 3 * MIB);
    assert_true(scene_moves(scene) >= moves + 1);
    vkFreeMemory(scene->device, memory, NULL);
    scene_check(scene);
    clear(scene);
    return struck;
}

// A call that fails is made again, and must then succeed.
#define AT_MOST_TWICE(call) require((call) == VK_SUCCESS || (call) == VK_SUCCESS)

static bool fail_in_a_bind(struct scene *scene, struct fault *fault, uint64_t nth)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = ITEM_SIZE,
                               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer = VK_NULL_HANDLE;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    arm(scene, fault, nth);
    AT_MOST_TWICE(vkCreateBuffer(scene->device, &info, NULL, &buffer));
    AT_MOST_TWICE(scene_try_allocate(scene, ITEM_SIZE, &memory));
    AT_MOST_TWICE(vkBindBufferMemory(scene->device, buffer, memory, 0));
    AT_MOST_TWICE(vkQueueSubmit(scene->harness.queue, 0, NULL, VK_NULL_HANDLE));
    bool struck = disarm(scene, fault);
    scene_adopt(scene, buffer, memory, ITEM_SIZE);
    scene_fill(scene);
    scene_check(scene);
    clear(scene);
    return struck;
}

static void fail_each_in_turn(struct scene *scene, struct fault fault, uint64_t least_in_a_move)
{
    uint64_t nth = 1;
    while (fail_in_a_bind(scene, &fault, nth))
        nth++;
    assert_true(nth > 2);
    for (nth = 1; fail_in_a_move(scene, &fault, nth);)
        nth++;
    assert_true(nth > least_in_a_move);
}

static void any_driver_call_may_fail(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse((struct harness_options){.config = CONFIG});
    fail_each_in_turn(scene, (struct fault){.result = VK_ERROR_OUT_OF_HOST_MEMORY}, 20);
    scene_close(scene);
}

static void any_host_allocation_may_fail(void **state)
{
    (void)state;
    static struct host_heap heap;
    VkAllocationCallbacks callbacks = host_callbacks(&heap);
    struct scene *scene =
        scene_open_sparse((struct harness_options){.config = CONFIG, .allocator = &callbacks});
    fail_each_in_turn(scene, (struct fault){.heap = &heap}, 6);
    scene_close(scene);
    assert_int_equal(heap.live, 0);
}

static void so_may_any_while_the_device_is_created(void **state)
{
    (void)state;
    static struct host_heap heap;
    VkAllocationCallbacks callbacks = host_callbacks(&heap);
    struct scene *scene = scene_open((struct harness_options){.config = CONFIG, .allocator = &callbacks});
    harness_destroy_device(&scene->harness);
    long live = heap.live;
    for (long nth = 1; nth == 1 || heap.failed; nth++) {
        heap = (struct host_heap){.until_failure = nth, .live = live};
        VkResult result = harness_create_device(&scene->harness);
        heap.until_failure = 0;
        require(result == VK_SUCCESS || (heap.failed && result == VK_ERROR_OUT_OF_HOST_MEMORY));
        harness_destroy_device(&scene->harness);
        assert_int_equal(heap.live, live);
    }
    scene_close(scene);
}

static void a_lost_device_ends_the_step_and_passes_through(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse((struct harness_options){.config = CONFIG});
    scene_fragment(scene, 16);
    scene->gpu->configure(scene->device, &(struct test_gpu_settings){.device_lost = true});
    VkDeviceMemory memory;
    assert_result(scene_try_allocate(scene, 3 * MIB, &memory), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_result(vkDeviceWaitIdle(scene->device), VK_ERROR_DEVICE_LOST);
    assert_int_equal(scene_moves(scene), 0);
    scene_close(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_driver_call_may_fail),
        cmocka_unit_test(any_host_allocation_may_fail),
        cmocka_unit_test(so_may_any_while_the_device_is_created),
        cmocka_unit_test(a_lost_device_ends_the_step_and_passes_through),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
