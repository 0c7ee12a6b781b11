// Whatever a program may do with plain buffers still works, and it sees nothing of the features that were
// added.
#include <stdlib.h>
#include <string.h>

#include "tests/auto_defragment/scene.h"

#define CONFIG AUTO ", \"block_size\": \"2MiB\"}"

static struct item *bind_new(struct scene *scene, VkDeviceSize size, VkDeviceMemory memory,
                             VkDeviceSize offset)
{
    VkBuffer buffer = buffer_create(&scene->harness, size, 0);
    assert_vk(vkBindBufferMemory(scene->device, buffer, memory, offset));
    return scene_adopt(scene, buffer, VK_NULL_HANDLE, size);
}

static void requirements_keep_the_promises_of_the_specification(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    static const VkDeviceSize sizes[] = {256, 5000, 64 * KIB - 4, 64 * KIB, 64 * KIB + 4, 3 * MIB + 4};
    // The second usage is first seen on a large buffer.
    VkBufferUsageFlags usages[] = {ITEM_USAGE, ITEM_USAGE | VK_BUFFER_USAGE_TRANSFER_SRC_BIT |
                                                   VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    scene_add(scene, ITEM_SIZE);
    VkMemoryRequirements previous = {0};
    for (size_t n = 0; n < 2 * COUNT_OF(sizes); n++) {
        size_t i = n % COUNT_OF(sizes);
        previous.size *= i > 0;
        VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                   .size = sizes[i],
                                   .usage = usages[n / COUNT_OF(sizes)]};
        VkBuffer buffer;
        assert_vk(vkCreateBuffer(scene->device, &info, NULL, &buffer));
        VkMemoryRequirements needs = scene_needs(scene, buffer);
        vkDestroyBuffer(scene->device, buffer, NULL);
        VkMemoryRequirements2 foretold = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
        VkDeviceBufferMemoryRequirements query = {VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, NULL,
                                                  &info};
        vkGetDeviceBufferMemoryRequirements(scene->device, &query, &foretold);
        assert_int_equal(foretold.memoryRequirements.size, needs.size);
        assert_int_equal(foretold.memoryRequirements.alignment, needs.alignment);
        assert_in_range(needs.size, previous.size, (sizes[i] + needs.alignment - 1) & ~(needs.alignment - 1));
        assert_true(i == 0 || (needs.alignment == previous.alignment &&
                               needs.memoryTypeBits == previous.memoryTypeBits));
        assert_int_equal(needs.alignment >= 4 * KIB, n >= COUNT_OF(sizes));
        previous = needs;
    }
    scene_close(scene);
}

static void dedicated_and_unpooled_memory_takes_sparse_buffers(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    if (scene->gpu)
        scene->gpu->configure(scene->device, &(struct test_gpu_settings){.prefers_dedicated = true});
    VkBindBufferMemoryInfo binds[4];
    for (uint32_t i = 0; i < COUNT_OF(binds); i++) {
        VkDeviceSize size = i % 2 ? 3 * MIB + 4 : i ? KIB : 100000;
        VkBuffer buffer = buffer_create(&scene->harness, size, 0);
        VkMemoryDedicatedAllocateInfo dedication = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                                    .buffer = buffer};
        binds[i] =
            (VkBindBufferMemoryInfo){.sType = VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, .buffer = buffer};
        assert_vk(memory_try_allocate(&scene->harness, scene_needs(scene, buffer).size, scene->type,
                                      i < 3 ? &dedication : NULL, &binds[i].memory));
        scene_adopt(scene, buffer, binds[i].memory, size);
    }
    assert_vk(vkBindBufferMemory2(scene->device, COUNT_OF(binds), binds));
    scene_fill(scene);
    scene_check(scene);
    scene_close(scene);
}

static void a_bind_off_a_page_still_shows_in_the_mapping(void **state)
{
    (void)state;
    struct scene *scene = scene_open_sparse(validated(CONFIG));
    scene->type = memory_type_find(&scene->harness, UINT32_MAX, MEMORY_HOST);
    VkDeviceMemory memory = scene_allocate(scene, 256 + 2 * 100096);
    stderr_capture_begin();
    struct item *first = bind_new(scene, 100000, memory, 256);
    char *log = stderr_capture_end();
    assert_contains(log, "buffers created from now on will not move");
    free(log);
    struct item *second = bind_new(scene, 100000, memory, 256 + 100096);
    second->memory = memory;
    scene_fill(scene);
    const uint32_t *words = memory_map(&scene->harness, memory);
    assert_int_equal(words[256 / 4], first->word);
    assert_int_equal(words[(256 + 100000) / 4 - 1], ~first->word);
    assert_int_equal(words[(256 + 100096) / 4], second->word);
    scene_close(scene);
}

static void a_bind_that_cannot_be_mended_fails_and_says_why(void **state)
{
    (void)state;
    for (int is_mapped = 0; is_mapped < 2; is_mapped++) {
        struct scene *scene = scene_open_sparse(validated(CONFIG));
        scene->type = memory_type_find(&scene->harness, UINT32_MAX, is_mapped ? MEMORY_HOST : MEMORY_DEVICE);
        VkBuffer buffer = buffer_create(&scene->harness, ITEM_SIZE, 0);
        VkDeviceMemory memory =
            scene_adopt(scene, buffer, scene_allocate(scene, 2 * ITEM_SIZE), ITEM_SIZE)->memory;
        // Pages elsewhere would not hold what either of these sees.
        if (is_mapped)
            memory_map(&scene->harness, memory);
        else
            bind_new(scene, ITEM_SIZE, memory, 0);
        stderr_capture_begin();
        assert_result(vkBindBufferMemory(scene->device, buffer, memory, 256), VK_ERROR_OUT_OF_DEVICE_MEMORY);
        char *log = stderr_capture_end();
        assert_contains(log, "offset 256 of this memory");
        free(log);
        scene_close(scene);
    }
}

// An alignment of whole pages shows it.
static bool makes_sparse_buffers(struct harness_options options)
{
    static struct harness harness;
    options.config = CONFIG;
    options.layer = LAYER_ON_UNAWARE;
    harness_open(&harness, &options);
    assert_null(vkGetDeviceProcAddr(harness.device, "vkWaitSemaphoresKHR"));
    struct bound_buffer buffer = bound_buffer_create(&harness, ITEM_SIZE, MEMORY_HOST);
    VkCommandBuffer commands = commands_begin(&harness);
    vkCmdFillBuffer(commands, buffer.buffer, 0, VK_WHOLE_SIZE, 0x5a5a5a5a);
    commands_run(&harness, commands);
    assert_true(bytes_all_equal(buffer.mapped, ITEM_SIZE, 0x5a));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(harness.device, buffer.buffer, &needs);
    bound_buffer_destroy(&harness, &buffer);
    harness_close(&harness);
    return needs.alignment >= 4 * KIB;
}

// The chains are in read-only memory.
static void features_are_added_to_any_chain_that_can_be_copied(void **state)
{
    (void)state;
    scene_close(scene_open_sparse((struct harness_options){0}));
    static const VkPhysicalDeviceVulkan12Features last = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES};
    static const VkPhysicalDeviceFeatures2 core = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2,
                                                   .pNext = (void *)&last};
    static const VkPhysicalDeviceVulkan13Features first = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .pNext = (void *)&core};
    static const VkBaseInStructure unknown = {RIG_UNKNOWN_STRUCTURE, (const void *)&core};
    assert_true(makes_sparse_buffers(
        (struct harness_options){.validation = VALIDATION_BELOW, .device_next = &first}));
    assert_true(makes_sparse_buffers(
        (struct harness_options){.validation = VALIDATION_BELOW, .api_version = VK_API_VERSION_1_0}));
    assert_false(makes_sparse_buffers((struct harness_options){.device_next = &unknown}));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(requirements_keep_the_promises_of_the_specification),
        cmocka_unit_test(dedicated_and_unpooled_memory_takes_sparse_buffers),
        cmocka_unit_test(a_bind_off_a_page_still_shows_in_the_mapping),
        cmocka_unit_test(a_bind_that_cannot_be_mended_fails_and_says_why),
        cmocka_unit_test(features_are_added_to_any_chain_that_can_be_copied),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
