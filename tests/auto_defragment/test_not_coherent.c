// Memory whose host cache a move would leave behind. It has no buffers, so it needs no sparse binding.
#include <string.h>

#include "tests/auto_defragment/scene.h"

#define COUNT 32
#define KEPT_EVERY 4

static void fragment_and_settle(bool host_writes, uint64_t moves, uint64_t pinned)
{
    struct scene *scene = scene_open(validated(AUTO ", \"block_size\": \"1MiB\"}"));
    assert_false(scene->harness.memory.memoryTypes[scene->type].propertyFlags &
                 VK_MEMORY_PROPERTY_HOST_COHERENT_BIT);
    VkDeviceMemory memories[COUNT];
    for (uint8_t i = 0; i < COUNT; i++) {
        memories[i] = scene_allocate(scene, ITEM_SIZE);
        if (host_writes) {
            memset(memory_map(&scene->harness, memories[i]), i, ITEM_SIZE);
            vkUnmapMemory(scene->device, memories[i]);
        }
    }
    for (uint8_t i = 0; i < COUNT; i++)
        if (i % KEPT_EVERY != 0)
            vkFreeMemory(scene->device, memories[i], NULL);
    scene_settle(scene);
    assert_int_equal(scene_moves(scene), moves);
    assert_int_equal(scene_figure(scene, "Pinned.not_coherent.Allocations"), pinned);
    for (uint8_t i = 0; i < COUNT; i += KEPT_EVERY) {
        if (host_writes)
            assert_true(bytes_all_equal(memory_map(&scene->harness, memories[i]), ITEM_SIZE, i));
        vkFreeMemory(scene->device, memories[i], NULL);
    }
    scene_close(scene);
}

static void it_moves_if_the_host_never_had_it(void **state)
{
    (void)state;
    fragment_and_settle(false, 6, 0);
}

static void it_stays_with_its_unflushed_bytes_after_an_unmap(void **state)
{
    (void)state;
    fragment_and_settle(true, 0, COUNT / KEPT_EVERY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_moves_if_the_host_never_had_it),
        cmocka_unit_test(it_stays_with_its_unflushed_bytes_after_an_unmap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
