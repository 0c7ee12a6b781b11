// Memory that the program has freed goes back to the driver, even if it never allocates or frees again.
#include "tests/drivers/loads.h"
#include "tests/support/host_heap.h"
#include "tests/support/patience.h"

static void await_return_and_close(struct rig *rig, bool submitting)
{
    for (struct patience patience = {0};
         rig_counters(rig).held_bytes > IDLE_BOUND && patience_lasts(&patience);) {
        if (submitting)
            commands_run(&rig->harness, commands_begin(&rig->harness));
    }
    VkDeviceSize held = rig_counters(rig).held_bytes;
    rig_close(rig);
    assert_in_range(held, 0, IDLE_BOUND);
}

static void it_goes_back_while_the_program_sleeps(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.layer = LAYER_ON_UNAWARE});
    load_level_twice(&rig, MIB, MEMORY_DEVICE);
    load_level_twice(&rig, 256 * KIB, MEMORY_HOST);
    await_return_and_close(&rig, false);
}

static void it_goes_back_while_the_program_only_submits(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness = {.validation = VALIDATION_BELOW,
                                   .config = "{\"heap_limits\": {\"device_local\": \"1100MiB\"}}"}});
    load_level_twice(&rig, 32 * MIB, MEMORY_DEVICE);
    await_return_and_close(&rig, true);
}

// No thread of the layer's may call these, so the memory has to be back when the last free returns.
static void it_goes_back_at_once_on_a_device_with_allocation_callbacks(void **state)
{
    (void)state;
    struct host_heap heap = {0};
    VkAllocationCallbacks callbacks = host_callbacks(&heap);
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE, .allocator = &callbacks}});
    load_level_twice(&rig, MIB, MEMORY_DEVICE);
    VkDeviceSize held = rig_counters(&rig).held_bytes;
    rig_close(&rig);
    assert_in_range(held, 0, IDLE_BOUND);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_goes_back_while_the_program_sleeps),
        cmocka_unit_test(it_goes_back_while_the_program_only_submits),
        cmocka_unit_test(it_goes_back_at_once_on_a_device_with_allocation_callbacks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
