// With take_over, the layer's other settings reach a program that has its own allocator.
#include <stdio.h>

#include "tests/drivers/engine.h"

#define LIMIT (192 * MIB)
#define LIMITED "\"heap_limits\": {\"vram\": \"192MiB\"}"

static struct rig rig;

static struct engine *start(const char *settings, bool takes_over)
{
    char config[256];
    snprintf(config, sizeof config, "{%s, \"take_over\": %s, \"log_level\": \"off\"}", settings,
             takes_over ? "true" : "false");
    rig_open(&rig, &(struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE,
                                                     .validation = VALIDATION_BELOW,
                                                     .config = config,
                                                     .stats_file = true}});
    return engine_open(&rig, &(struct engine_options){.seed = 1, .buffers_only = true});
}

static uint64_t finish(struct engine *engine, const char *figure)
{
    engine_close(engine);
    json_t *stats = harness_close_with_stats(&rig.harness);
    uint64_t value = stats_number(stats, figure);
    json_decref(stats);
    return value;
}

static void a_level_fits_under_a_limit_and_leaves_room_when_it_shrinks(void **state)
{
    (void)state;
    struct engine *engine = start(LIMITED, true);
    assert_vk(engine_resize(engine, 1000));
    assert_vk(engine_replace(engine, 1000));
    assert_vk(engine_resize(engine, 250));
    assert_vk(engine_replace(engine, 2000));
    struct bound_buffer large = bound_buffer_create(&rig.harness, LIMIT / 2, MEMORY_DEVICE);
    bound_buffer_destroy(&rig.harness, &large);
    assert_in_range(engine_footprint(engine).peak_live, LIMIT * 3 / 4, LIMIT);
    assert_in_range(rig_counters(&rig).peak_held_bytes, 1, LIMIT);
    assert_int_equal(finish(engine, "General.VmaLayer.Process.AllocationsFailed"), 0);
}

static void single_resources_overflow_to_the_host(void **state)
{
    (void)state;
    struct engine *engine = start(LIMITED ", \"overflow_to_host\": true", true);
    assert_vk(engine_resize(engine, 2000));
    struct engine_footprint footprint = engine_footprint(engine);
    assert_in_range(rig_counters(&rig).heap_bytes[0], LIMIT * 95 / 100, LIMIT);
    assert_in_range(footprint.held, footprint.live, footprint.live * 112 / 100);
    assert_true(finish(engine, "General.VmaLayer.Process.AllocationsSpilled") > 100);
}

static void scattered_survivors_are_compacted(void **state)
{
    (void)state;
    for (int takes_over = 0; takes_over < 2; takes_over++) {
        struct engine *engine = start("\"auto_defragment\": true", takes_over);
        assert_vk(engine_resize(engine, 1000));
        assert_vk(engine_resize(engine, 250));
        struct engine_footprint footprint = engine_footprint(engine);
        VkDeviceSize bound = footprint.live * 140 / 100 + 8 * MIB;
        assert_true(footprint.held > 2 * bound);
        for (int i = 0; i < 1000 && engine_footprint(engine).held > bound; i++)
            assert_vk(vkDeviceWaitIdle(rig.device));
        assert_int_equal(engine_footprint(engine).held <= bound, takes_over);
        engine_close(engine);
        rig_close(&rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_level_fits_under_a_limit_and_leaves_room_when_it_shrinks),
        cmocka_unit_test(single_resources_overflow_to_the_host),
        cmocka_unit_test(scattered_survivors_are_compacted),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
