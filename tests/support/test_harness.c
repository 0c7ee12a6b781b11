// The harness itself, without the layer: a clean validation run means something only if faults are heard.
#include <string.h>

#include "tests/support/resources.h"

static void helpers_are_valid_vulkan_and_move_data(void **state)
{
    (void)state;
    struct harness harness;
    harness_open(&harness, &(struct harness_options){.layer = LAYER_OFF, .validation = VALIDATION_ABOVE});
    struct bound_image image = bound_image_create(&harness, 16, 16);
    struct bound_buffer from = bound_buffer_create(&harness, KIB, MEMORY_HOST);
    struct bound_buffer to = bound_buffer_create(&harness, KIB, MEMORY_HOST);
    memset(from.mapped, 0x5a, KIB);
    memset(to.mapped, 0, KIB);

    VkCommandBuffer commands = commands_begin(&harness);
    commands_prepare_image(commands, image.image);
    commands_copy_to_image(commands, from.buffer, &image);
    commands_copy_from_image(commands, &image, to.buffer);
    commands_run(&harness, commands);
    assert_memory_equal(from.mapped, to.mapped, KIB);

    bound_buffer_destroy(&harness, &from);
    bound_buffer_destroy(&harness, &to);
    bound_image_destroy(&harness, &image);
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
