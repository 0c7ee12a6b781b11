// The layer's use of queues never waits for the program, and never meets it there.
#include <dlfcn.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <threads.h>

#include "tests/auto_defragment/gate.h"

#define ZERO "\"zero_memory\": true"

static bool is_intercepted(const struct scene *scene, const char *name)
{
    Dl_info library;
    require(dladdr((void *)(uintptr_t)harness_device_proc(&scene->harness, name), &library));
    return strstr(library.dli_fname, "libVkLayer_vma.so");
}

static void queue_commands_are_intercepted_only_when_they_must_be(void **state)
{
    (void)state;
    static const char *const configs[] = {"{}", AUTO "}", "{" ZERO "}"};
    static const char *const names[] = {"vkQueueSubmit", "vkQueueSubmit2", "vkQueueWaitIdle",
                                        "vkDeviceWaitIdle"};
    for (size_t i = 0; i < COUNT_OF(configs); i++) {
        struct scene *scene = scene_open(validated(configs[i]));
        for (size_t j = 0; j < COUNT_OF(names); j++)
            assert_int_equal(is_intercepted(scene, names[j]), i > 0);
        scene_close(scene);
    }
}

// Older programs set an event after the submission that waits for it, which validation now forbids.
static struct harness_options gated(bool with_event, const char *config)
{
    return with_event ? (struct harness_options){.config = config} : validated(config);
}

static void a_step_is_skipped_while_the_device_waits_for_the_program(void **state)
{
    (void)state;
    for (int with_event = 0; with_event < 2; with_event++) {
        struct scene *scene = scene_open_sparse(gated(with_event, AUTO SMALL_HEAP "}"));
        scene_fragment(scene, 16);
        struct gate gate = gate_close(scene, scene->harness.queue, with_event, &scene->items[12]);
        VkDeviceMemory memory;
        assert_result(scene_try_allocate(scene, 3 * MIB, &memory), VK_ERROR_OUT_OF_DEVICE_MEMORY);
        assert_int_equal(scene_moves(scene), 0);
        gate_open(scene, &gate);
        vkFreeMemory(scene->device, scene_allocate(scene, 3 * MIB), NULL);
        scene_check(scene);
        scene_close(scene);
    }
}

static void assert_new_memory_is_zero(struct scene *scene, const struct item *item)
{
    struct bound_buffer copy = bound_buffer_create(&scene->harness, item->size, MEMORY_HOST);
    memset(copy.mapped, 1, (size_t)item->size);
    VkCommandBuffer commands = commands_begin(&scene->harness);
    vkCmdCopyBuffer(commands, item->buffer, copy.buffer, 1, &(VkBufferCopy){.size = item->size});
    commands_run(&scene->harness, commands);
    assert_true(bytes_all_equal(copy.mapped, item->size, 0));
    bound_buffer_destroy(&scene->harness, &copy);
}

// More than one batch of errands, some of whose objects are gone before the device gets to them.
static void binds_and_clears_do_not_wait_behind_the_program(void **state)
{
    (void)state;
    for (int with_event = 0; with_event < 2; with_event++) {
        struct scene *scene =
            scene_open(gated(with_event, AUTO ", \"block_size\": \"1MiB\", " ZERO "}"));
        scene->gpu->configure(scene->device, &(struct test_gpu_settings){.fill_garbage = true});
        struct gate first = gate_close(scene, scene->harness.queue, with_event, NULL);
        for (uint32_t i = 0; i < 300; i++)
            scene_add(scene, 64 * KIB);
        struct gate second = gate_close(scene, scene->harness.queue, false, &scene->items[0]);
        for (uint32_t i = 1; i < 299; i++)
            scene_remove(scene, &scene->items[i]);
        gate_open(scene, &first);
        gate_open(scene, &second);
        assert_new_memory_is_zero(scene, &scene->items[299]);
        scene_remove(scene, &scene->items[299]);
        scene_check(scene);
        scene_close(scene);
    }
}

static void *wait_idle(void *scene)
{
    return vkDeviceWaitIdle(((struct scene *)scene)->device) == VK_SUCCESS ? scene : NULL;
}

static void nor_behind_a_thread_that_waits_for_the_device(void **state)
{
    (void)state;
    struct scene *scene = scene_open(validated(AUTO ", " ZERO "}"));
    struct gate gate = gate_close(scene, scene->harness.queue, false, NULL);
    uint64_t waits = scene->gpu->counters(scene->device).calls[TEST_GPU_WAIT];
    pthread_t thread;
    require(pthread_create(&thread, NULL, wait_idle, scene) == 0);
    while (scene->gpu->counters(scene->device).calls[TEST_GPU_WAIT] == waits)
        thrd_yield();
    for (uint32_t i = 0; i < 300; i++)
        scene_add(scene, 64 * KIB);
    gate_signal(scene, &gate);
    void *succeeded = NULL;
    pthread_join(thread, &succeeded);
    assert_non_null(succeeded);
    gate_destroy(scene, &gate);
    scene_fill(scene);
    scene_check(scene);
    scene_close(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(queue_commands_are_intercepted_only_when_they_must_be),
        cmocka_unit_test(a_step_is_skipped_while_the_device_waits_for_the_program),
        cmocka_unit_test(binds_and_clears_do_not_wait_behind_the_program),
        cmocka_unit_test(nor_behind_a_thread_that_waits_for_the_device),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
