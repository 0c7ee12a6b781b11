// What never moves, and that it does not keep the rest from moving.
#include <stdlib.h>
#include <string.h>

#include "tests/auto_defragment/scene.h"

#define CONFIG AUTO ", \"block_size\": \"1MiB\"}"
#define ROUNDS 8

// Four items, of which one stays.
static void add_waste(struct scene *scene, uint32_t round)
{
    for (uint32_t i = 0; i < 4; i++)
        scene_add(scene, ITEM_SIZE);
    for (uint32_t i = 0; round == ROUNDS - 1 && i < scene->count; i++)
        if (i % 4 != 0)
            scene_remove(scene, &scene->items[i]);
}

static void pinned_memory_is_kept_apart_and_counted_by_reason(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    struct bound_image images[ROUNDS];
    struct bound_buffer small[ROUNDS];
    struct bound_buffer mapped[ROUNDS];
    for (uint8_t round = 0; round < ROUNDS; round++) {
        images[round] = bound_image_create(&scene->harness, 256, 256);
        small[round] = bound_buffer_create(&scene->harness, KIB, MEMORY_DEVICE);
        mapped[round] = bound_buffer_create(&scene->harness, ITEM_SIZE, MEMORY_HOST);
        memset(mapped[round].mapped, round, ITEM_SIZE);
        add_waste(scene, round);
    }
    VkDeviceMemory large = scene_allocate(scene, 3 * MIB);
    scene_fill(scene);
    // A census is taken at the first step.
    scene_settle(scene);

    assert_int_equal(scene_moves(scene), 6);
    assert_true(scene_figure(scene, "ReleasedBytes") >= 6 * MIB);
    assert_int_equal(scene_figure(scene, "Pinned.image.Allocations"), ROUNDS);
    assert_int_equal(scene_figure(scene, "Pinned.small_buffer.Allocations"), ROUNDS);
    assert_int_equal(scene_figure(scene, "Pinned.mapped.Bytes"), ROUNDS * ITEM_SIZE);
    assert_int_equal(scene_figure(scene, "Pinned.own_block.Bytes"), 3 * MIB);

    // The buffers left their first places when they were mapped, and must have come along.
    VkCommandBuffer commands = commands_begin(&scene->harness);
    for (uint32_t i = 0; i < ROUNDS; i += 2)
        vkCmdCopyBuffer(commands, mapped[i + 1].buffer, mapped[i].buffer, 1,
                        &(VkBufferCopy){.size = ITEM_SIZE});
    commands_run(&scene->harness, commands);
    for (uint8_t i = 0; i < ROUNDS; i++) {
        assert_true(bytes_all_equal(mapped[i].mapped, ITEM_SIZE, i | 1));
        bound_image_destroy(&scene->harness, &images[i]);
        bound_buffer_destroy(&scene->harness, &small[i]);
        bound_buffer_destroy(&scene->harness, &mapped[i]);
    }
    vkFreeMemory(scene->device, large, NULL);
    scene_check(scene);
    scene_close(scene);
}

static void memory_stays_while_it_is_mapped_and_moves_afterwards(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    scene->type = memory_type_find(&scene->harness, UINT32_MAX, MEMORY_HOST);
    scene_fragment(scene, 32);
    for (uint32_t i = 0; i < scene->count; i += 4)
        assert_int_equal(*(uint32_t *)memory_map(&scene->harness, scene->items[i].memory),
                         scene->items[i].word);
    scene_settle(scene);
    assert_int_equal(scene_moves(scene), 0);
    assert_int_equal(scene_figure(scene, "Pinned.mapped.Allocations"), 8);

    for (uint32_t i = 0; i < scene->count; i += 4)
        vkUnmapMemory(scene->device, scene->items[i].memory);
    // The step that achieved nothing is followed by a rest.
    assert_vk(vkDeviceWaitIdle(scene->device));
    scene_settle(scene);
    assert_int_equal(scene_moves(scene), 6);
    scene_check(scene);
    scene_close(scene);
}

static void a_small_buffer_that_is_bound_later_pins_its_allocation(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    scene_fragment(scene, 32);
    for (uint32_t i = 0; i < 32; i += 4) {
        VkBuffer alias = buffer_create(&scene->harness, KIB, 0);
        assert_vk(vkBindBufferMemory(scene->device, alias, scene->items[i].memory, 0));
        vkDestroyBuffer(scene->device, alias, NULL);
    }
    scene_settle(scene);
    assert_int_equal(scene_moves(scene), 0);
    assert_int_equal(scene_figure(scene, "Pinned.small_buffer.Allocations"), 8);
    scene_close(scene);
}

static void overlapping_buffers_move_only_on_a_device_that_can_alias_sparse_memory(void **state)
{
    (void)state;
    if (!getenv("VMA_TEST_GPU"))
        skip_because("only the simulated GPU can lack sparseResidencyAliased");
    for (int can_alias = 1; can_alias >= 0; can_alias--) {
        setenv("VMA_TEST_GPU_NO_ALIASING", can_alias ? "" : "1", 1);
        struct scene *scene = scene_open_sparse(validated(CONFIG));
        unsetenv("VMA_TEST_GPU_NO_ALIASING");
        scene_fragment(scene, 32);
        for (uint32_t i = 0; i < 32; i += 4) {
            VkBuffer alias = buffer_create(&scene->harness, ITEM_SIZE, ITEM_USAGE);
            assert_vk(vkBindBufferMemory(scene->device, alias, scene->items[i].memory, 0));
            scene_adopt(scene, alias, VK_NULL_HANDLE, ITEM_SIZE)->word = scene->items[i].word;
        }
        scene_settle(scene);
        assert_int_equal(scene_moves(scene), can_alias ? 6 : 0);
        assert_int_equal(scene_figure(scene, "Pinned.aliased.Allocations"), can_alias ? 0 : 8);
        scene_check(scene);
        scene_close(scene);
    }
}

static void either_pool_serves_when_the_heap_is_full(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(AUTO SMALL_HEAP "}"));
    for (uint32_t i = 0; i < 16; i++)
        scene_add(scene, ITEM_SIZE);
    scene_remove(scene, &scene->items[0]);
    scene_add(scene, KIB);
    scene_close(scene);
}

static void guard_margins_move_with_their_allocations(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(
        validated(AUTO ", \"block_size\": \"2MiB\", \"guard_margin\": 24, \"fill_patterns\": true}"));
    scene->type = memory_type_find(&scene->harness, UINT32_MAX, MEMORY_HOST);
    scene_fragment(scene, 64);
    stderr_capture_begin();
    scene_settle(scene);
    assert_true(scene_moves(scene) > 0);
    scene_check(scene);
    scene_close(scene);
    char *log = stderr_capture_end();
    assert_null(strstr(log, "guard margin"));
    free(log);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pinned_memory_is_kept_apart_and_counted_by_reason),
        cmocka_unit_test(memory_stays_while_it_is_mapped_and_moves_afterwards),
        cmocka_unit_test(a_small_buffer_that_is_bound_later_pins_its_allocation),
        cmocka_unit_test(overlapping_buffers_move_only_on_a_device_that_can_alias_sparse_memory),
        cmocka_unit_test(either_pool_serves_when_the_heap_is_full),
        cmocka_unit_test(guard_margins_move_with_their_allocations),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
