// The test GPU itself, without the layer: a quiet test GPU means something only if each of its checks fires.
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/gpu/rig.h"

#define NONE (-1)
#define assert_violates(call, violation)                                                                     \
    do {                                                                                                     \
        assert_int_equal(latest_violation, NONE);                                                            \
        call;                                                                                                \
        assert_int_equal(atomic_exchange(&latest_violation, NONE), violation);                               \
    } while (0)

static atomic_int latest_violation;

static void violation_record(void *context, enum test_gpu_violation violation)
{
    (void)context;
    latest_violation = (int)violation;
}

static void violations_watch(struct rig *rig)
{
    latest_violation = NONE;
    RIG_SETTINGS(rig, .on_violation = violation_record);
}

static void open_watched(struct rig *rig, const char *profile)
{
    rig_open(rig, &(struct rig_options){.profile = profile, .harness.layer = LAYER_OFF});
    violations_watch(rig);
}

static void close_watched(struct rig *rig)
{
    rig_close(rig);
    assert_int_equal(latest_violation, NONE);
}

static void bad_binds_are_caught(void **state)
{
    (void)state;
    struct rig rig;
    open_watched(&rig, "discrete");
    VkDeviceMemory memory = memory_allocate(&rig.harness, 64 * KIB, 0);
    VkDeviceMemory host_memory = memory_allocate(&rig.harness, 64 * KIB, 1);
    VkImage image = image_create(&rig.harness, 16, 16, VK_IMAGE_TILING_OPTIMAL);
    VkBindImageMemoryInfo info = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL, image, memory, 2 * KIB};
    assert_violates(vkBindImageMemory(rig.device, image, memory, 2 * KIB), TEST_GPU_MISALIGNED_BIND);
    assert_violates(vkBindImageMemory2(rig.device, 1, &info), TEST_GPU_MISALIGNED_BIND);
    assert_violates(vkBindImageMemory(rig.device, image, memory, 64 * KIB), TEST_GPU_OUT_OF_BOUNDS);
    assert_violates(vkBindImageMemory(rig.device, image, host_memory, 0), TEST_GPU_WRONG_MEMORY);
    assert_vk(vkBindImageMemory(rig.device, image, memory, 4 * KIB));
    assert_violates(vkBindImageMemory(rig.device, image, memory, 0), TEST_GPU_BOUND_TWICE);

    VkBuffer addressed = buffer_create(&rig.harness, KIB, VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
    assert_violates(vkBindBufferMemory(rig.device, addressed, memory, 0), TEST_GPU_WRONG_MEMORY);
    vkDestroyBuffer(rig.device, addressed, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    vkFreeMemory(rig.device, host_memory, NULL);
    vkDestroyImage(rig.device, image, NULL);
    close_watched(&rig);
}

static void dedication_is_enforced(void **state)
{
    (void)state;
    struct rig rig;
    open_watched(&rig, "discrete");
    RIG_SETTINGS(&rig, .requires_dedicated = true, .on_violation = violation_record);
    VkBuffer buffer = buffer_create(&rig.harness, KIB, 0);
    VkDeviceMemory memory = memory_allocate(&rig.harness, KIB, 0), own;
    assert_violates(vkBindBufferMemory(rig.device, buffer, memory, 0), TEST_GPU_WRONG_MEMORY);
    VkMemoryDedicatedAllocateInfo dedicated = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                               .buffer = buffer};
    assert_violates(memory_try_allocate(&rig.harness, KIB - 1, 0, &dedicated, &own), TEST_GPU_WRONG_MEMORY);
    assert_vk(memory_try_allocate(&rig.harness, 2 * KIB, 0, &dedicated, &own));
    assert_violates(vkBindBufferMemory(rig.device, buffer, own, KIB), TEST_GPU_MISALIGNED_BIND);
    assert_vk(vkBindBufferMemory(rig.device, buffer, own, 0));
    vkDestroyBuffer(rig.device, buffer, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    vkFreeMemory(rig.device, own, NULL);
    close_watched(&rig);
}

static void a_sparse_bind_on_another_family_is_caught(void **state)
{
    (void)state;
    struct rig rig;
    rig_open_sparse(&rig, (struct rig_options){.profile = "rdna3", .harness.layer = LAYER_OFF});
    violations_watch(&rig);
    assert_int_equal(rig.harness.extra_family, 1);
    VkBindSparseInfo nothing = {.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO};
    assert_violates(vkQueueBindSparse(rig.harness.queue, 1, &nothing, VK_NULL_HANDLE), TEST_GPU_WRONG_QUEUE);
    assert_vk(sparse_bind(&rig.harness, &nothing));
    close_watched(&rig);
}

static void a_shared_page_is_caught_but_aliasing_is_not(void **state)
{
    (void)state;
    struct rig rig;
    open_watched(&rig, "discrete-64k");
    VkDeviceMemory memory = memory_allocate(&rig.harness, MIB, 0);
    VkImage image = image_create(&rig.harness, 16, 16, VK_IMAGE_TILING_OPTIMAL);
    VkBuffer before = rig_buffer_bind(&rig, memory, 0, 65 * KIB);
    assert_violates(vkBindImageMemory(rig.device, image, memory, 96 * KIB), TEST_GPU_SHARED_PAGE);
    vkDestroyBuffer(rig.device, before, NULL);
    assert_vk(vkBindImageMemory(rig.device, image, memory, 96 * KIB));

    VkBuffer after = buffer_create(&rig.harness, 100 * KIB, 0);
    assert_violates(vkBindBufferMemory(rig.device, after, memory, 127 * KIB), TEST_GPU_SHARED_PAGE);
    assert_vk(vkBindBufferMemory(rig.device, after, memory, 128 * KIB));
    vkDestroyBuffer(rig.device, rig_buffer_bind(&rig, memory, 96 * KIB, KIB), NULL);
    vkDestroyBuffer(rig.device, after, NULL);
    vkDestroyImage(rig.device, image, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    close_watched(&rig);
}

static void bad_maps_and_ranges_are_caught(void **state)
{
    (void)state;
    struct rig rig;
    open_watched(&rig, "mobile");
    VkDeviceMemory memory = memory_allocate(&rig.harness, 4000, 0);
    VkDeviceMemory lazy = memory_allocate(&rig.harness, 4000, 2);
    void *bytes;
    assert_violates(vkMapMemory(rig.device, lazy, 0, 64, 0, &bytes), TEST_GPU_WRONG_MEMORY);
    assert_violates(vkMapMemory(rig.device, memory, 3990, 64, 0, &bytes), TEST_GPU_OUT_OF_BOUNDS);
    assert_violates(vkUnmapMemory(rig.device, memory), TEST_GPU_NOT_MAPPED);
    assert_violates(rig_flush(&rig, memory, 0, 256), TEST_GPU_NOT_MAPPED);
    assert_vk(vkMapMemory(rig.device, memory, 256, VK_WHOLE_SIZE, 0, &bytes));
    assert_violates(vkMapMemory(rig.device, memory, 0, 64, 0, &bytes), TEST_GPU_DOUBLE_MAP);
    assert_violates(rig_flush(&rig, memory, 0, 512), TEST_GPU_OUT_OF_BOUNDS);
    assert_violates(rig_flush(&rig, memory, 256, 3840), TEST_GPU_OUT_OF_BOUNDS);
    assert_violates(rig_flush(&rig, memory, 320, 256), TEST_GPU_MISALIGNED_RANGE);
    assert_violates(rig_invalidate(&rig, memory, 256, 100), TEST_GPU_MISALIGNED_RANGE);
    assert_vk(rig_flush(&rig, memory, 3840, 160));
    vkFreeMemory(rig.device, memory, NULL);
    vkFreeMemory(rig.device, lazy, NULL);
    close_watched(&rig);
}

static void handles_that_were_never_issued_are_caught(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness = {.layer = LAYER_OFF, .instance_extensions = NAMES("VK_EXT_debug_utils")}});
    violations_watch(&rig);
    VkDeviceMemory stale = memory_allocate(&rig.harness, KIB, 0);
    vkFreeMemory(rig.device, stale, NULL);
    VkBuffer buffer = buffer_create(&rig.harness, KIB, 0);
    void *bytes;
    uint64_t number;
    VkDebugUtilsObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                          VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)stale, "stale"};
    assert_violates(vkFreeMemory(rig.device, stale, NULL), TEST_GPU_UNKNOWN_HANDLE);
    assert_violates(vkMapMemory(rig.device, stale, 0, 1, 0, &bytes), TEST_GPU_UNKNOWN_HANDLE);
    assert_violates(rig_flush(&rig, stale, 0, 64), TEST_GPU_UNKNOWN_HANDLE);
    assert_violates(vkBindBufferMemory(rig.device, buffer, stale, 0), TEST_GPU_UNKNOWN_HANDLE);
    assert_violates(vkGetDeviceMemoryCommitment(rig.device, stale, &number), TEST_GPU_UNKNOWN_HANDLE);
    assert_violates(vkGetPrivateData(rig.device, name.objectType, name.objectHandle, VK_NULL_HANDLE, &number),
                    TEST_GPU_UNKNOWN_HANDLE);
    assert_violates(DEVICE_PROC(&rig.harness, vkSetDebugUtilsObjectNameEXT)(rig.device, &name),
                    TEST_GPU_UNKNOWN_HANDLE);
    vkDestroyBuffer(rig.device, buffer, NULL);
    close_watched(&rig);
}

static void leaks_and_mismatched_callbacks_are_caught(void **state)
{
    (void)state;
    struct rig rig;
    open_watched(&rig, "plain");
    VkDeviceMemory memory = memory_allocate(&rig.harness, KIB, 0);
    assert_violates(vkFreeMemory(rig.device, memory, &(VkAllocationCallbacks){0}), TEST_GPU_WRONG_CALLBACKS);
    assert_violates(rig_close(&rig), TEST_GPU_LEAK);
}

static void *queue_wait(void *queue)
{
    vkQueueWaitIdle(queue);
    return NULL;
}

static void two_threads_on_one_queue_are_caught(void **state)
{
    (void)state;
    struct rig rig;
    open_watched(&rig, "plain");
    VkEvent event;
    assert_vk(vkCreateEvent(rig.device, &(VkEventCreateInfo){.sType = VK_STRUCTURE_TYPE_EVENT_CREATE_INFO},
                            NULL, &event));
    VkCommandBuffer commands = commands_begin(&rig.harness);
    vkCmdWaitEvents(commands, 1, &event, VK_PIPELINE_STAGE_HOST_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, NULL,
                    0, NULL, 0, NULL);
    assert_vk(vkEndCommandBuffer(commands));
    VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    assert_vk(vkQueueSubmit(rig.harness.queue, 1, &submit, VK_NULL_HANDLE));

    pthread_t waiter;
    require(pthread_create(&waiter, NULL, queue_wait, rig.harness.queue) == 0);
    while (rig_calls(&rig, TEST_GPU_WAIT) == 0)
        sched_yield();
    assert_violates(vkQueueSubmit(rig.harness.queue, 0, NULL, VK_NULL_HANDLE), TEST_GPU_QUEUE_RACE);
    assert_vk(vkSetEvent(rig.device, event));
    pthread_join(waiter, NULL);
    vkDestroyEvent(rig.device, event, NULL);
    close_watched(&rig);
}

static void bad_sparse_binds_are_caught(void **state)
{
    (void)state;
    const VkDeviceSize page = TEST_GPU_SPARSE_PAGE;
    struct rig rig;
    rig_open_sparse(&rig, (struct rig_options){.profile = "discrete", .harness.layer = LAYER_OFF});
    violations_watch(&rig);
    VkBuffer buffer = rig_sparse_buffer_create(&rig, page + KIB);
    assert_int_equal(rig_buffer_needs(&rig, buffer).alignment, page);
    assert_int_equal(rig_buffer_needs(&rig, buffer).size, 2 * page);
    VkDeviceMemory memory = memory_allocate(&rig.harness, 3 * page, 0);
    const struct {
        VkSparseMemoryBind bind;
        enum test_gpu_violation violation;
    } cases[] = {
        {{0, page, memory, 4 * KIB, 0}, TEST_GPU_MISALIGNED_BIND},
        {{4 * KIB, page, memory, 0, 0}, TEST_GPU_MISALIGNED_BIND},
        {{0, 4 * KIB, memory, 0, 0}, TEST_GPU_MISALIGNED_BIND},
        {{page, 2 * page, memory, 0, 0}, TEST_GPU_OUT_OF_BOUNDS},
        {{0, 2 * page, memory, 2 * page, 0}, TEST_GPU_OUT_OF_BOUNDS},
        {{0, page, (VkDeviceMemory)(uint64_t)1, 0, 0}, TEST_GPU_UNKNOWN_HANDLE},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_violates(rig_sparse_bind(&rig, buffer, cases[i].bind), cases[i].violation);
    assert_violates(vkBindBufferMemory(rig.device, buffer, memory, 0), TEST_GPU_BOUND_TWICE);

    assert_vk(rig_sparse_bind(&rig, buffer, (VkSparseMemoryBind){0, 2 * page, memory, page, 0}));
    rig_device_fill(&rig, buffer, 0x11);
    VkBuffer view = rig_buffer_bind(&rig, memory, 0, 3 * page);
    assert_true(rig_device_holds(&rig, view, page, page + KIB, 0x11));
    vkDestroyBuffer(rig.device, view, NULL);
    vkDestroyBuffer(rig.device, buffer, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    close_watched(&rig);
}

static void a_violation_that_nobody_watches_ends_the_test(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.layer = LAYER_OFF});
    stderr_capture_begin();
    pid_t child = fork();
    if (child == 0) {
        setrlimit(RLIMIT_CORE, &(struct rlimit){0});
        vkFreeMemory(rig.device, (VkDeviceMemory)(uint64_t)0x1234, NULL);
        _exit(0);
    }
    int status = 0;
    waitpid(child, &status, 0);
    char *text = stderr_capture_end();
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    assert_contains(text, "memory 0x1234 was never issued");
    free(text);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_binds_are_caught),
        cmocka_unit_test(dedication_is_enforced),
        cmocka_unit_test(a_sparse_bind_on_another_family_is_caught),
        cmocka_unit_test(a_shared_page_is_caught_but_aliasing_is_not),
        cmocka_unit_test(bad_maps_and_ranges_are_caught),
        cmocka_unit_test(handles_that_were_never_issued_are_caught),
        cmocka_unit_test(leaks_and_mismatched_callbacks_are_caught),
        cmocka_unit_test(two_threads_on_one_queue_are_caught),
        cmocka_unit_test(bad_sparse_binds_are_caught),
        cmocka_unit_test(a_violation_that_nobody_watches_ends_the_test),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
