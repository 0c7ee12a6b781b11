// The calls of a move and their order, on real drivers' queue families. RADV binds in a family that does
// nothing else, and NVK has one queue for all.
#include "tests/auto_defragment/scene.h"

#define CONFIG AUTO ", \"block_size\": \"1MiB\"}"

struct order {
    const struct scene *scene;
    enum test_gpu_call last; // of the copies and binds
    uint64_t fences_done;    // when that was made
    uint32_t binds, frees;
    bool is_right;
};

// Each copy is seen to be done before its bind, and each bind before the next copy and before a block is
// freed.
static void follow(void *context, enum test_gpu_call call)
{
    struct order *order = context;
    if (call != TEST_GPU_SUBMIT && call != TEST_GPU_BIND_SPARSE && call != TEST_GPU_FREE_MEMORY)
        return;
    uint64_t fences_done = order->scene->gpu->counters(order->scene->device).fences_found_done;
    order->is_right &= fences_done > order->fences_done;
    if (call == TEST_GPU_FREE_MEMORY) {
        order->is_right &= order->last == TEST_GPU_BIND_SPARSE;
        order->frees++;
        return;
    }
    order->is_right &= call != order->last;
    order->binds += call == TEST_GPU_BIND_SPARSE;
    order->last = call;
    order->fences_done = fences_done;
}

static void a_move_copies_then_binds_then_frees(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    scene_fragment(scene, 32);
    struct order order = {.scene = scene, .last = TEST_GPU_BIND_SPARSE, .is_right = true};
    scene->gpu->configure(scene->device, &(struct test_gpu_settings){.on_call = follow, .context = &order});
    scene_settle(scene);
    scene->gpu->configure(scene->device, &(struct test_gpu_settings){0});
    assert_true(order.is_right);
    assert_true(order.binds > 0);
    assert_int_equal(order.frees, 6);
    assert_int_equal(scene->gpu->counters(scene->device).held_bytes, 2 * MIB);
    scene_check(scene);
    scene_close(scene);
}

// Work that waits for the host may use the buffer as soon as the call has returned.
static void a_bind_in_a_family_of_its_own_is_done_when_the_call_returns(void **state)
{
    (void)state;
    if (harness_driver_is("nvk"))
        skip_because("NVK has one family");
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    scene_add(scene, ITEM_SIZE);
    struct test_gpu_counters counters = scene->gpu->counters(scene->device);
    assert_int_equal(counters.calls[TEST_GPU_BIND_SPARSE], 1);
    assert_int_equal(counters.calls[TEST_GPU_SUBMIT], 0);
    scene_close(scene);
}

static void clears_and_moves_go_together(void **state)
{
    (void)state;
    struct scene *scene =
        scene_open_sparse(validated(AUTO ", \"block_size\": \"1MiB\", \"zero_memory\": true}"));
    scene_fragment(scene, 32);
    scene_settle(scene);
    assert_int_equal(scene_moves(scene), 6);
    scene_check(scene);
    scene_close(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_move_copies_then_binds_then_frees),
        cmocka_unit_test(a_bind_in_a_family_of_its_own_is_done_when_the_call_returns),
        cmocka_unit_test(clears_and_moves_go_together),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
