// When the layer calls the driver, as counted by the simulated GPU.
#include "tests/gpu/rig.h"

static uint64_t memory_calls(const struct rig *rig)
{
    return rig_calls(rig, TEST_GPU_ALLOCATE_MEMORY) + rig_calls(rig, TEST_GPU_FREE_MEMORY) +
           rig_calls(rig, TEST_GPU_MAP_MEMORY) + rig_calls(rig, TEST_GPU_UNMAP_MEMORY);
}

static void an_idle_device_holds_nothing(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    VkBuffer unbound = buffer_create(&rig.harness, MIB, 0);
    rig_buffer_needs(&rig, unbound);
    vkDestroyBuffer(rig.device, unbound, NULL);
    assert_int_equal(memory_calls(&rig), 0);
    assert_int_equal(rig_counters(&rig).live_resources, 0);
    rig_close(&rig);
}

static void the_first_block_is_small(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    struct bound_buffer buffer = bound_buffer_create(&rig.harness, KIB, MEMORY_HOST);
    assert_true(rig_is_pooled(&rig, buffer.memory));
    assert_in_range(rig_counters(&rig).held_bytes, KIB, MIB);
    bound_buffer_destroy(&rig.harness, &buffer);
    rig_close(&rig);
}

// Everything is freed at the end of each frame, so every block empties.
static void frame_run(const struct rig *rig, uint32_t count)
{
    struct bound_buffer buffers[200];
    require(count <= COUNT_OF(buffers));
    for (uint32_t i = 0; i < count; i++)
        buffers[i] =
            bound_buffer_create(&rig->harness, (1 + i * 37 % 200) * KIB, i % 3 ? MEMORY_HOST : MEMORY_DEVICE);
    for (uint32_t i = 0; i < count; i++)
        bound_buffer_destroy(&rig->harness, &buffers[i]);
}

static void a_periodic_load_makes_no_driver_calls_after_warm_up(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    uint64_t warm_calls = 0;
    for (uint32_t frame = 0; frame < 60; frame++) {
        if (frame == 6)
            warm_calls = memory_calls(&rig);
        frame_run(&rig, frame % 3 ? 20 : 200);
    }
    assert_true(warm_calls > 0);
    assert_int_equal(memory_calls(&rig), warm_calls);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_idle_device_holds_nothing),
        cmocka_unit_test(the_first_block_is_small),
        cmocka_unit_test(a_periodic_load_makes_no_driver_calls_after_warm_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
