// What the feature costs a program that it cannot help.
#include "tests/auto_defragment/scene.h"

#define CONFIG AUTO "}"
#define SMALL_COUNT 4000
#define SMALL_SIZE 256

static VkDeviceSize align_up(VkDeviceSize size, VkDeviceSize alignment)
{
    return (size + alignment - 1) & ~(alignment - 1);
}

// Returns the size of their one allocation.
static VkDeviceSize pack_small_buffers(const struct scene *scene)
{
    static VkBuffer buffers[SMALL_COUNT];
    static VkDeviceSize offsets[SMALL_COUNT];
    VkDeviceSize size = 0;
    for (uint32_t i = 0; i < SMALL_COUNT; i++) {
        buffers[i] = buffer_create(&scene->harness, SMALL_SIZE, scene->usage);
        VkMemoryRequirements needs = scene_needs(scene, buffers[i]);
        offsets[i] = align_up(size, needs.alignment);
        size = offsets[i] + needs.size;
    }
    VkDeviceMemory memory = scene_allocate(scene, size);
    for (uint32_t i = 0; i < SMALL_COUNT; i++) {
        assert_vk(vkBindBufferMemory(scene->device, buffers[i], memory, offsets[i]));
        vkDestroyBuffer(scene->device, buffers[i], NULL);
    }
    vkFreeMemory(scene->device, memory, NULL);
    return size;
}

static void small_buffers_that_the_program_packs_take_no_pages(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse((struct harness_options){.config = CONFIG});
    assert_int_equal(pack_small_buffers(scene), SMALL_COUNT * SMALL_SIZE);
    assert_in_range(scene_number(scene, "General.VmaLayer.Device.Total.PeakHeldBytes"),
                    SMALL_COUNT * SMALL_SIZE, 2 * MIB);
    scene_close(scene);
}

static void nor_do_many_after_a_large_buffer_of_the_same_usage(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse((struct harness_options){.config = CONFIG});
    scene_add(scene, ITEM_SIZE);
    assert_in_range(pack_small_buffers(scene), SMALL_COUNT * SMALL_SIZE, 2 * MIB);
    scene_close(scene);
}

static void large_buffers_move_although_a_small_one_came_first(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(AUTO ", \"block_size\": \"1MiB\"}"));
    for (uint32_t i = 0; i < 4; i++)
        scene_add(scene, SMALL_SIZE);
    scene_fragment(scene, 64);
    scene_settle(scene);
    assert_true(scene_moves(scene) >= 8);
    scene_check(scene);
    scene_close(scene);
}

// The program takes one buffer's alignment for all, as Vulkan allows.
static void an_alignment_that_was_learnt_from_a_small_buffer_serves_large_ones(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    scene->type = memory_type_find(&scene->harness, UINT32_MAX, MEMORY_HOST);
    VkDeviceSize size = 100000;
    VkDeviceSize stride = align_up(size, scene_needs(scene, scene_add(scene, SMALL_SIZE)->buffer).alignment);
    VkDeviceMemory memory = scene_allocate(scene, 16 * stride);
    const char *bytes = memory_map(&scene->harness, memory);
    for (uint32_t i = 0; i < 16; i++) {
        VkBuffer buffer = buffer_create(&scene->harness, size, scene->usage);
        assert_vk(vkBindBufferMemory(scene->device, buffer, memory, i * stride));
        scene_adopt(scene, buffer, i == 15 ? memory : VK_NULL_HANDLE, size);
    }
    scene_fill(scene);
    for (uint32_t i = 0; i < 16; i++)
        assert_memory_equal(bytes + i * stride, &scene->items[1 + i].word, sizeof(uint32_t));
    scene_close(scene);
}

static void a_buffer_for_an_imported_pointer_keeps_the_drivers_alignment(void **state)
{
    (void)state;
    struct harness_options options = validated(CONFIG);
    options.device_extensions = NAMES(VK_EXT_EXTERNAL_MEMORY_HOST_EXTENSION_NAME);
    struct scene *scene = scene_open_sparse(options);
    VkExternalMemoryBufferCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, NULL,
                                                 VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT};
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .pNext = &external,
                               .size = ITEM_SIZE,
                               .usage = scene->usage};
    VkBuffer buffer;
    assert_vk(vkCreateBuffer(scene->device, &info, NULL, &buffer));
    assert_in_range(scene_needs(scene, buffer).alignment, 1, 256);
    vkDestroyBuffer(scene->device, buffer, NULL);
    scene_close(scene);
}

static void an_address_is_as_aligned_as_its_buffer_is_reported_to_be(void **state)
{
    (void)state;
    static const VkDeviceSize sizes[] = {ITEM_SIZE, 256, 4, 5000, 60000, 100000, 260, 1000};
    for (uint32_t first = 0; first < 2; first++) {
        struct scene *scene = scene_open_sparse(validated(CONFIG));
        for (uint32_t i = first; i < 25 * COUNT_OF(sizes); i++) {
            VkBuffer buffer = scene_add(scene, sizes[i % COUNT_OF(sizes)])->buffer;
            VkDeviceSize alignment = scene_needs(scene, buffer).alignment;
            // The simulated GPU's addresses are those of the driver below it, whose pages are smaller.
            assert_int_equal(scene_address(scene, buffer) % (alignment < 4 * KIB ? alignment : 4 * KIB), 0);
            struct test_gpu_binding binding;
            if (scene->gpu && scene->gpu->locate(scene->device, (uint64_t)buffer, &binding))
                assert_int_equal(binding.offset % alignment, 0);
        }
        scene_close(scene);
    }
}

// A sparse buffer of the same size is waiting for memory, so the allocation starts among the movable ones.
static void an_allocation_is_made_and_counted_once(void **state)
{
    (void)state;
    for (VkDeviceSize size = MIB; size <= 32 * MIB; size *= 32) {
        for (int is_mapped = 0; is_mapped < 2; is_mapped++) {
            struct scene *scene = scene_open_sparse(validated(CONFIG));
            scene->type = memory_type_find(&scene->harness, UINT32_MAX, MEMORY_HOST);
            VkBuffer sparse = buffer_create(&scene->harness, size, scene->usage);
            VkBuffer plain = buffer_create(&scene->harness, size, VK_BUFFER_USAGE_UNIFORM_TEXEL_BUFFER_BIT);
            VkDeviceMemory memory = scene_allocate(scene, size);
            assert_vk(vkBindBufferMemory(scene->device, is_mapped ? sparse : plain, memory, 0));
            memory_map(&scene->harness, memory);
            scene_adopt(scene, sparse, VK_NULL_HANDLE, size);
            scene_adopt(scene, plain, memory, size);
            assert_int_equal(scene_number(scene, "General.VmaLayer.Device.Total.PeakLiveBytes"), size);
            assert_in_range(scene_number(scene, "General.VmaLayer.Device.Total.PeakHeldBytes"), size,
                            size + MIB);
            scene_close(scene);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_buffers_that_the_program_packs_take_no_pages),
        cmocka_unit_test(nor_do_many_after_a_large_buffer_of_the_same_usage),
        cmocka_unit_test(large_buffers_move_although_a_small_one_came_first),
        cmocka_unit_test(an_alignment_that_was_learnt_from_a_small_buffer_serves_large_ones),
        cmocka_unit_test(a_buffer_for_an_imported_pointer_keeps_the_drivers_alignment),
        cmocka_unit_test(an_address_is_as_aligned_as_its_buffer_is_reported_to_be),
        cmocka_unit_test(an_allocation_is_made_and_counted_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
