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

// No work that was submitted earlier can reach these, since they have no address.
static void create_many(struct scene *scene)
{
    for (uint32_t i = 0; i < 300; i++)
        scene_adopt(scene, buffer_create(&scene->harness, 64 * KIB, 0), VK_NULL_HANDLE, 64 * KIB);
}

static void bind_many_late(struct scene *scene)
{
    for (struct item *item = scene->items; item < scene->items + scene->count; item++) {
        item->memory = scene_allocate(scene, item->size);
        assert_vk(vkBindBufferMemory(scene->device, item->buffer, item->memory, 0));
    }
}

// More than one batch of work, some of whose objects are gone before the device gets to them.
static void binds_and_clears_do_not_wait_behind_the_program(void **state)
{
    (void)state;
    for (int with_event = 0; with_event < 2; with_event++) {
        struct scene *scene = scene_open(gated(with_event, AUTO ", \"block_size\": \"1MiB\", " ZERO "}"));
        scene->gpu->configure(scene->device, &(struct test_gpu_settings){.fill_garbage = true});
        create_many(scene);
        struct gate first = gate_close(scene, scene->harness.queue, with_event, NULL);
        bind_many_late(scene);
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
    create_many(scene);
    struct gate gate = gate_close(scene, scene->harness.queue, false, NULL);
    uint64_t waits = scene->gpu->counters(scene->device).calls[TEST_GPU_WAIT];
    pthread_t thread;
    require(pthread_create(&thread, NULL, wait_idle, scene) == 0);
    while (scene->gpu->counters(scene->device).calls[TEST_GPU_WAIT] == waits)
        thrd_yield();
    bind_many_late(scene);
    gate_signal(scene, &gate);
    void *succeeded = NULL;
    pthread_join(thread, &succeeded);
    assert_non_null(succeeded);
    gate_destroy(scene, &gate);
    scene_fill(scene);
    scene_check(scene);
    scene_close(scene);
}

static struct scene *open_with_queues(const char *in_the_family, bool program_takes_two, const char *config)
{
    struct harness_options options = validated(config);
    options.two_queues = program_takes_two;
    setenv("VMA_TEST_GPU_QUEUES", in_the_family, 1);
    struct scene *scene = scene_open(options);
    unsetenv("VMA_TEST_GPU_QUEUES");
    scene->gpu->configure(scene->device, &(struct test_gpu_settings){.fill_garbage = true});
    return scene;
}

static void a_spare_queue_takes_the_work_at_once(void **state)
{
    (void)state;
    struct scene *scene = open_with_queues("3", true, AUTO SMALL_HEAP ", " ZERO "}");
    struct item *first = scene_add(scene, ITEM_SIZE);
    struct test_gpu_counters counters = scene->gpu->counters(scene->device);
    assert_int_equal(counters.queue_calls[0] + counters.queue_calls[1], 0);
    assert_int_equal(counters.queue_calls[2], scene->has_sparse ? 2 : 1);
    assert_new_memory_is_zero(scene, first);
    scene_remove(scene, first);
    scene->count = 0;

    // The second queue holds the step up as much as the first would.
    scene_fragment(scene, 16);
    VkQueue second;
    vkGetDeviceQueue(scene->device, 0, 1, &second);
    struct gate gate = gate_close(scene, second, false, &scene->items[12]);
    VkDeviceMemory memory = VK_NULL_HANDLE;
    assert_result(scene_try_allocate(scene, 3 * MIB, &memory), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    gate_open(scene, &gate);
    if (scene->has_sparse)
        vkFreeMemory(scene->device, scene_allocate(scene, 3 * MIB), NULL);
    scene_check(scene);
    scene_close(scene);
}

#define BINDS_PER_THREAD 100

// Returns NULL if a bind had not reached the driver when it returned.
static void *bind_many(void *context)
{
    struct scene *scene = context;
    bool all_arrived = true;
    for (uint32_t i = 0; i < BINDS_PER_THREAD; i++) {
        struct item item = {.buffer = buffer_create(&scene->harness, ITEM_SIZE, 0),
                            .memory = scene_allocate(scene, ITEM_SIZE)};
        struct test_gpu_binding binding;
        all_arrived &= vkBindBufferMemory(scene->device, item.buffer, item.memory, 0) == VK_SUCCESS &&
                       scene->gpu->locate(scene->device, (uint64_t)item.buffer, &binding) && binding.memory;
        scene_remove(scene, &item);
    }
    return all_arrived ? scene : NULL;
}

// Work that was submitted earlier may use the buffer as soon as the host signals a semaphore.
static void on_a_spare_queue_no_thread_leaves_its_bind_for_later(void **state)
{
    (void)state;
    setenv("VMA_TEST_GPU_QUEUES", "2", 1);
    struct scene *scene = scene_open((struct harness_options){.config = AUTO "}"});
    unsetenv("VMA_TEST_GPU_QUEUES");
    pthread_t threads[3];
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        require(pthread_create(&threads[i], NULL, bind_many, scene) == 0);
    bool all_arrived = true;
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        void *succeeded = NULL;
        all_arrived &= wait_idle(scene) != NULL;
        pthread_join(threads[i], &succeeded);
        all_arrived &= succeeded != NULL;
    }
    scene_close(scene);
    assert_true(all_arrived);
}

static void without_one_a_program_with_several_queues_lends_one_while_it_is_idle(void **state)
{
    (void)state;
    stderr_capture_begin();
    struct scene *scene = open_with_queues("2", true, AUTO ", " ZERO "}");
    scene->usage = 0;
    assert_new_memory_is_zero(scene, scene_add(scene, ITEM_SIZE));
    assert_int_equal(scene->gpu->counters(scene->device).queue_calls[1], 1);

    VkQueue second;
    vkGetDeviceQueue(scene->device, 0, 1, &second);
    struct gate stuck = gate_close(scene, second, false, NULL);
    struct gate writer = gate_close(scene, scene->harness.queue, false, scene_add(scene, ITEM_SIZE));
    gate_open(scene, &stuck);
    gate_open(scene, &writer);
    scene_remove(scene, &scene->items[0]);
    scene_check(scene);
    char *log = stderr_capture_end();
    assert_contains(log, "some memory is not cleared");
    assert_contains(log, scene->has_sparse ? "no queue to spare" : "lacks sparse binding");
    free(log);
    scene_close(scene);
}

static void a_clear_does_not_wipe_out_what_the_host_copied_into_an_image(void **state)
{
    (void)state;
#ifdef VK_EXT_host_image_copy
    VkPhysicalDeviceHostImageCopyFeaturesEXT feature = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_HOST_IMAGE_COPY_FEATURES_EXT, NULL, VK_TRUE};
    struct scene *scene =
        scene_open((struct harness_options){.config = "{" ZERO "}",
                                            .device_extensions = NAMES("VK_EXT_host_image_copy"),
                                            .device_next = &feature});
    struct harness *harness = &scene->harness;
    struct gate gate = gate_close(scene, harness->queue, false, NULL);
    VkImageCreateInfo info = {.sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
                              .imageType = VK_IMAGE_TYPE_2D,
                              .format = VK_FORMAT_R8G8B8A8_UNORM,
                              .extent = {16, 16, 1},
                              .mipLevels = 1,
                              .arrayLayers = 1,
                              .samples = VK_SAMPLE_COUNT_1_BIT,
                              .usage =
                                  VK_IMAGE_USAGE_HOST_TRANSFER_BIT_EXT | VK_IMAGE_USAGE_TRANSFER_SRC_BIT};
    struct bound_image image = {.width = 16, .height = 16};
    assert_vk(vkCreateImage(scene->device, &info, NULL, &image.image));
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(scene->device, image.image, &needs);
    assert_vk(memory_try_allocate(harness, needs.size,
                                  memory_type_find(harness, needs.memoryTypeBits, MEMORY_DEVICE), NULL,
                                  &image.memory));
    assert_vk(vkBindImageMemory(scene->device, image.image, image.memory, 0));

    VkHostImageLayoutTransitionInfoEXT transition = {
        .sType = VK_STRUCTURE_TYPE_HOST_IMAGE_LAYOUT_TRANSITION_INFO_EXT,
        .image = image.image,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .subresourceRange = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1}};
    // This sends the fill, behind the gate.
    assert_vk(vkQueueSubmit(harness->queue, 0, NULL, VK_NULL_HANDLE));
    stderr_capture_begin();
    VkResult early = DEVICE_PROC(harness, vkTransitionImageLayoutEXT)(scene->device, 1, &transition);
    char *log = stderr_capture_end();
    gate_open(scene, &gate);
    assert_result(early, VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_contains(log, "could overwrite the image");
    free(log);
    // The next image's fill is still waiting to be sent.
    vkDestroyImage(scene->device, image.image, NULL);
    vkFreeMemory(scene->device, image.memory, NULL);
    assert_vk(vkCreateImage(scene->device, &info, NULL, &image.image));
    image.memory =
        memory_allocate(harness, needs.size, memory_type_find(harness, needs.memoryTypeBits, MEMORY_DEVICE));
    assert_vk(vkBindImageMemory(scene->device, image.image, image.memory, 0));
    transition.image = image.image;
    assert_vk(DEVICE_PROC(harness, vkTransitionImageLayoutEXT)(scene->device, 1, &transition));
    unsigned char pixels[16 * 16 * 4];
    memset(pixels, 0x5a, sizeof pixels);
    VkMemoryToImageCopyEXT region = {.sType = VK_STRUCTURE_TYPE_MEMORY_TO_IMAGE_COPY_EXT,
                                     .pHostPointer = pixels,
                                     .imageSubresource = {VK_IMAGE_ASPECT_COLOR_BIT, 0, 0, 1},
                                     .imageExtent = info.extent};
    VkCopyMemoryToImageInfoEXT copy = {.sType = VK_STRUCTURE_TYPE_COPY_MEMORY_TO_IMAGE_INFO_EXT,
                                       .dstImage = image.image,
                                       .dstImageLayout = VK_IMAGE_LAYOUT_GENERAL,
                                       .regionCount = 1,
                                       .pRegions = &region};
    assert_vk(DEVICE_PROC(harness, vkCopyMemoryToImageEXT)(scene->device, &copy));

    struct bound_buffer readback = bound_buffer_create(harness, sizeof pixels, MEMORY_HOST);
    VkCommandBuffer commands = commands_begin(harness);
    commands_copy_from_image(commands, &image, readback.buffer);
    commands_run(harness, commands);
    bool survived = bytes_all_equal(readback.mapped, sizeof pixels, 0x5a);
    bound_buffer_destroy(harness, &readback);
    bound_image_destroy(harness, &image);
    scene_close(scene);
    assert_true(survived);
#else
    skip_because("the headers lack VK_EXT_host_image_copy, which Debian 13's have");
#endif
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(queue_commands_are_intercepted_only_when_they_must_be),
        cmocka_unit_test(a_step_is_skipped_while_the_device_waits_for_the_program),
        cmocka_unit_test(binds_and_clears_do_not_wait_behind_the_program),
        cmocka_unit_test(nor_behind_a_thread_that_waits_for_the_device),
        cmocka_unit_test(a_spare_queue_takes_the_work_at_once),
        cmocka_unit_test(on_a_spare_queue_no_thread_leaves_its_bind_for_later),
        cmocka_unit_test(without_one_a_program_with_several_queues_lends_one_while_it_is_idle),
        cmocka_unit_test(a_clear_does_not_wipe_out_what_the_host_copied_into_an_image),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
