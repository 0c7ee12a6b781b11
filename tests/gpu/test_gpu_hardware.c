// The test GPU itself, without the layer: the hardware that it simulates, and the faults that it injects.
#include <pthread.h>
#include <string.h>

#include "tests/gpu/rig.h"

static void open_bare(struct rig *rig, const char *profile)
{
    rig_open(rig, &(struct rig_options){.profile = profile, .harness.layer = LAYER_OFF});
}

static void every_profile_moves_data_and_satisfies_validation(void **state)
{
    (void)state;
    static const char *const profiles[] = {"plain", "discrete",   "discrete-64k",
                                           "rdna3", "integrated", "mobile"};
    for (size_t i = 0; i < COUNT_OF(profiles); i++) {
        struct rig rig;
        rig_open(&rig,
                 &(struct rig_options){.profile = profiles[i],
                                       .harness = {.layer = LAYER_OFF, .validation = VALIDATION_ABOVE}});
        struct bound_image image = bound_image_create(&rig.harness, 16, 16);
        struct bound_buffer from = bound_buffer_create(&rig.harness, KIB, MEMORY_HOST);
        struct bound_buffer to = bound_buffer_create(&rig.harness, KIB, MEMORY_DEVICE);
        assert_int_equal((uintptr_t)from.mapped % rig.harness.properties.limits.minMemoryMapAlignment, 0);
        memset(from.mapped, 0x5a, KIB);
        VkCommandBuffer commands = commands_begin(&rig.harness);
        commands_prepare_image(commands, image.image);
        commands_copy_to_image(commands, from.buffer, &image);
        commands_copy_from_image(commands, &image, to.buffer);
        commands_run(&rig.harness, commands);
        assert_true(rig_device_holds(&rig, to.buffer, 0, KIB, 0x5a));
        bound_buffer_destroy(&rig.harness, &from);
        bound_buffer_destroy(&rig.harness, &to);
        bound_image_destroy(&rig.harness, &image);
        rig_close(&rig);
    }
}

static void discrete_images_need_4_kib_to_2_mib(void **state)
{
    (void)state;
    struct rig rig;
    open_bare(&rig, "discrete");
    static const uint32_t cases[][3] = {
        {8, 1, 4 * KIB}, {256, 1, 64 * KIB}, {8, TEST_GPU_ODD_LAYERS, TEST_GPU_ODD_ALIGNMENT}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        VkImageCreateInfo info = rig_image_info(cases[i][0], cases[i][0]);
        info.arrayLayers = cases[i][1];
        VkImage image = rig_image_create(&rig, &info);
        assert_int_equal(rig_image_needs(&rig, image).alignment, cases[i][2]);
        vkDestroyImage(rig.device, image, NULL);
    }
    rig_close(&rig);
}

static void missing_and_wide_flushes_lose_data(void **state)
{
    (void)state;
    struct rig rig;
    open_bare(&rig, "mobile");
    VkDeviceMemory memory = memory_allocate(&rig.harness, 512, 0);
    VkBuffer buffer = rig_buffer_bind(&rig, memory, 0, 512);
    char *bytes = memory_map(&rig.harness, memory);
    rig_device_fill(&rig, buffer, 0xde);
    memset(bytes, 0x11, 512);
    assert_true(rig_device_holds(&rig, buffer, 0, 512, 0xde));
    assert_vk(rig_flush(&rig, memory, 0, 256));
    assert_true(rig_device_holds(&rig, buffer, 0, 256, 0x11));
    assert_true(rig_device_holds(&rig, buffer, 256, 256, 0xde));
    assert_vk(rig_flush(&rig, memory, 0, VK_WHOLE_SIZE));
    assert_true(rig_device_holds(&rig, buffer, 256, 256, 0x11));

    rig_device_fill(&rig, buffer, 0x22);
    assert_vk(rig_invalidate(&rig, memory, 256, 256));
    assert_true(bytes_all_equal(bytes, 256, 0x11) && bytes_all_equal(bytes + 256, 256, 0x22));
    vkDestroyBuffer(rig.device, buffer, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    rig_close(&rig);
}

static void limits_are_real(void **state)
{
    (void)state;
    struct rig rig;
    open_bare(&rig, "discrete");
    static VkDeviceMemory memories[4096];
    VkDeviceMemory extra;
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        memories[i] = memory_allocate(&rig.harness, KIB, 3);
    assert_result(memory_try_allocate(&rig.harness, KIB, 0, NULL, &extra), VK_ERROR_TOO_MANY_OBJECTS);
    for (size_t i = 2; i < COUNT_OF(memories); i++)
        vkFreeMemory(rig.device, memories[i], NULL);
    assert_result(memory_try_allocate(&rig.harness, 256 * MIB, 3, NULL, &extra),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);

    RIG_SETTINGS(&rig, .heap_room[2] = 2 * KIB, .map_room = KIB);
    assert_result(memory_try_allocate(&rig.harness, 1, 3, NULL, &extra), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    void *bytes = memory_map(&rig.harness, memories[0]);
    assert_result(vkMapMemory(rig.device, memories[1], 0, 1, 0, &bytes), VK_ERROR_MEMORY_MAP_FAILED);
    struct test_gpu_counters counters = rig_counters(&rig);
    assert_int_equal(counters.heap_bytes[2], 2 * KIB);
    assert_int_equal(counters.peak_allocations, 4096);
    assert_int_equal(counters.calls[TEST_GPU_FREE_MEMORY], 4094);
    vkFreeMemory(rig.device, memories[0], NULL);
    vkFreeMemory(rig.device, memories[1], NULL);
    rig_close(&rig);
}

static void faults_handles_and_garbage_come_as_ordered(void **state)
{
    (void)state;
    struct rig rig;
    open_bare(&rig, "plain");
    RIG_SETTINGS(&rig, .fill_garbage = true, .next_handle = UINT64_MAX);
    rig.gpu->inject(rig.device, TEST_GPU_ALLOCATE_MEMORY, 2, 1, VK_ERROR_OUT_OF_HOST_MEMORY);
    VkDeviceMemory first = memory_allocate(&rig.harness, KIB, 0), second;
    assert_true((uint64_t)first == UINT64_MAX);
    assert_true(bytes_all_equal(memory_map(&rig.harness, first), KIB, TEST_GPU_GARBAGE));
    assert_result(memory_try_allocate(&rig.harness, KIB, 0, NULL, &second), VK_ERROR_OUT_OF_HOST_MEMORY);
    second = memory_allocate(&rig.harness, KIB, 0);
    assert_int_equal(rig_counters(&rig).faults_injected, 1);

    RIG_SETTINGS(&rig, .device_lost = true);
    assert_result(vkQueueSubmit(rig.harness.queue, 0, NULL, VK_NULL_HANDLE), VK_ERROR_DEVICE_LOST);
    assert_result(vkDeviceWaitIdle(rig.device), VK_ERROR_DEVICE_LOST);
    vkFreeMemory(rig.device, first, NULL);
    vkFreeMemory(rig.device, second, NULL);
    rig_close(&rig);
}

enum {
    THREADS = 4,
    BUFFERS_PER_THREAD = 25000,
    BUFFER_SIZE = 64
};

static void *buffers_churn(void *context)
{
    const struct rig *rig = context;
    static _Thread_local VkBuffer buffers[BUFFERS_PER_THREAD];
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = BUFFER_SIZE,
                               .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkDeviceMemory memory;
    if (memory_try_allocate(&rig->harness, BUFFERS_PER_THREAD * BUFFER_SIZE, 0, NULL, &memory) != VK_SUCCESS)
        return NULL;
    for (size_t i = 0; i < BUFFERS_PER_THREAD; i++)
        if (vkCreateBuffer(rig->device, &info, NULL, &buffers[i]) == VK_SUCCESS)
            vkBindBufferMemory(rig->device, buffers[i], memory, i * BUFFER_SIZE);
    vkFreeMemory(rig->device, memory, NULL);
    for (size_t i = 0; i < BUFFERS_PER_THREAD; i++)
        vkDestroyBuffer(rig->device, buffers[i], NULL);
    return NULL;
}

static void threads_bind_100000_buffers(void **state)
{
    (void)state;
    struct rig rig;
    open_bare(&rig, "discrete-64k");
    pthread_t threads[THREADS];
    for (size_t i = 0; i < THREADS; i++)
        require(pthread_create(&threads[i], NULL, buffers_churn, &rig) == 0);
    for (size_t i = 0; i < THREADS; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(rig_calls(&rig, TEST_GPU_BIND), THREADS * BUFFERS_PER_THREAD);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_profile_moves_data_and_satisfies_validation),
        cmocka_unit_test(discrete_images_need_4_kib_to_2_mib),
        cmocka_unit_test(missing_and_wide_flushes_lose_data),
        cmocka_unit_test(limits_are_real),
        cmocka_unit_test(faults_handles_and_garbage_come_as_ordered),
        cmocka_unit_test(threads_bind_100000_buffers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
