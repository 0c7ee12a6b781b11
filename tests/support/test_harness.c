// The harness itself, without the layer: a clean validation run means something only if faults are heard.
#include "tests/support/resources.h"

static void helpers_are_valid_vulkan_and_move_data(void **state)
{
    (void)state;
    struct harness harness;
    harness_open(&harness, &(struct harness_options){.layer = LAYER_OFF, .validation = VALIDATION_ABOVE});
    image_round_trip(&harness, 16, 16);
    harness_close(&harness);
}

static void validation_messages_are_collected(void **state)
{
    (void)state;
    struct harness harness;
    harness_open(&harness, &(struct harness_options){.layer = LAYER_OFF, .validation = VALIDATION_BELOW});
    struct bound_buffer buffer = bound_buffer_create(&harness, KIB, MEMORY_DEVICE);
    vkUnmapMemory(harness.device, buffer.memory);
    assert_int_equal(atomic_exchange(&harness.validation_count, 0), 1);
    assert_string_equal(harness.validation_ids[0], "VUID-vkUnmapMemory-memory-00689");
    bound_buffer_destroy(&harness, &buffer);
    harness_close(&harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(helpers_are_valid_vulkan_and_move_data),
        cmocka_unit_test(validation_messages_are_collected),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
