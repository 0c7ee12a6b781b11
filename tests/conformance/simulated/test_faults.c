// Every host allocation and every driver call fails in turn, and memory runs out in other ways. The test GPU
// ends the test if anything of the driver's leaks.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/gpu/rig.h"
#include "tests/support/host_heap.h"

#define QUIET "\"log_level\": \"off\""

// Between them these reach preallocation, custom pools, limits, and clearing by the host and by the device.
static const char *const configs[] = {
    "{" QUIET ", \"block_size\": \"1MiB\"}",
    "{" QUIET
    ", \"block_size\": \"1MiB\", \"zero_memory\": true, \"heap_limits\": {\"0\": \"64MiB\"}, \"pools\": "
    "[{\"name\": \"small\", \"match\": {\"max_size\": \"4KiB\"}, \"block_size\": \"64KiB\", \"min_blocks\": "
    "1}]}",
};

// What a workload may be told, once: the call must work when it is made again.
struct expectation {
    VkResult result;
    unsigned failures;
};

#define RETRY(expectation, call)                                                                             \
    do {                                                                                                     \
        VkResult first = (call);                                                                             \
        if (first != VK_SUCCESS) {                                                                           \
            check_result(first, (expectation)->result, #call, __FILE__, __LINE__);                           \
            require(++(expectation)->failures == 1);                                                         \
            assert_vk(call);                                                                                 \
        }                                                                                                    \
    } while (0)

enum {
    WORKLOAD_SIZE = 40
};

// A batch of binds that has failed cannot be made again, so this starts from new buffers.
static VkResult batch_bind(const struct rig *rig, const VkDeviceMemory *memories,
                           const VkAllocationCallbacks *callbacks)
{
    // Only a long batch needs host memory. Its driver calls are all alike, and each would cost a device.
    const uint32_t length = callbacks ? WORKLOAD_SIZE : 3;
    VkBindBufferMemoryInfo infos[WORKLOAD_SIZE];
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = 256,
                               .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkResult result = VK_SUCCESS;
    uint32_t count = 0;
    while (count < length && result == VK_SUCCESS) {
        infos[count] = (VkBindBufferMemoryInfo){.sType = VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO,
                                                .memory = memories[count]};
        result = vkCreateBuffer(rig->device, &info, callbacks, &infos[count].buffer);
        count += result == VK_SUCCESS;
    }
    if (result == VK_SUCCESS)
        result = vkBindBufferMemory2(rig->device, count, infos);
    while (count)
        vkDestroyBuffer(rig->device, infos[--count].buffer, callbacks);
    return result;
}

static void workload_run(struct rig *rig, const VkAllocationCallbacks *callbacks, struct expectation *expect)
{
    VkDevice device = rig->device;
    VkDeviceMemory memories[WORKLOAD_SIZE];
    VkMappedMemoryRange ranges[WORKLOAD_SIZE];
    void *bytes[WORKLOAD_SIZE];
    VkBaseInStructure unknown = {.sType = RIG_UNKNOWN_STRUCTURE};
    for (size_t i = 0; i < WORKLOAD_SIZE; i++) {
        // Small ones, some that fill blocks, one that needs its own, and one that goes unpooled.
        VkMemoryAllocateInfo info = {
            VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, i == 5 ? &unknown : NULL,
            i == 7   ? MIB + 4
            : i % 10 ? 256 + i
                     : 300 * KIB,
            memory_type_find(&rig->harness, UINT32_MAX, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)};
        RETRY(expect, vkAllocateMemory(device, &info, callbacks, &memories[i]));
        RETRY(expect, vkMapMemory(device, memories[i], 0, VK_WHOLE_SIZE, 0, &bytes[i]));
        memset(bytes[i], (int)i, 256);
        ranges[i] = (VkMappedMemoryRange){VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memories[i], 0, 256};
    }
    RETRY(expect, vkFlushMappedMemoryRanges(device, WORKLOAD_SIZE, ranges));
    RETRY(expect, batch_bind(rig, memories, callbacks));
    VkDebugUtilsObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                          VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)memories[0], "named"};
    RETRY(expect, DEVICE_PROC(&rig->harness, vkSetDebugUtilsObjectNameEXT)(device, &name));

    VkImageCreateInfo image_info = rig_image_info(16, 16);
    VkImage image;
    RETRY(expect, vkCreateImage(device, &image_info, callbacks, &image));
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL,
                                 rig_image_needs(rig, image).size, 0};
    VkDeviceMemory image_memory;
    RETRY(expect, vkAllocateMemory(device, &info, callbacks, &image_memory));
    RETRY(expect, vkBindImageMemory(device, image, image_memory, 0));
    vkDestroyImage(device, image, callbacks);

    // Next to that, and settled by a buffer, this needs a second place for an image.
    VkDeviceMemory heap;
    info.allocationSize = 5000;
    RETRY(expect, vkAllocateMemory(device, &info, callbacks, &heap));
    VkBufferCreateInfo buffer_info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                      .size = 256,
                                      .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    RETRY(expect, vkCreateBuffer(device, &buffer_info, callbacks, &buffer));
    RETRY(expect, vkBindBufferMemory(device, buffer, heap, 0));
    vkDestroyBuffer(device, buffer, callbacks);
    RETRY(expect, vkCreateImage(device, &image_info, callbacks, &image));
    RETRY(expect, vkBindImageMemory(device, image, heap, 0));
    vkDestroyImage(device, image, callbacks);
    vkFreeMemory(device, heap, callbacks);
    vkFreeMemory(device, image_memory, callbacks);

    RETRY(expect, vkInvalidateMappedMemoryRanges(device, WORKLOAD_SIZE, ranges));
    for (size_t i = 0; i < WORKLOAD_SIZE; i++) {
        assert_true(bytes_all_equal(bytes[i], 256, (uint8_t)i));
        vkFreeMemory(device, memories[i], callbacks);
    }
}

// Each round has a new device, so that first-time paths fail too, but the instance stays.
static void open_without_device(struct rig *rig, const char *config, const VkAllocationCallbacks *callbacks)
{
    rig_open(rig, &(struct rig_options){.harness = {.config = config,
                                                    .allocator = callbacks,
                                                    .instance_extensions = NAMES("VK_EXT_debug_utils")}});
    harness_destroy_device(&rig->harness);
}

static VkResult device_create(struct rig *rig)
{
    VkResult result = harness_create_device(&rig->harness);
    rig->device = rig->harness.device;
    return result;
}

static void each_host_allocation_fails_in_turn(void **state)
{
    (void)state;
    for (size_t c = 0; c < COUNT_OF(configs); c++) {
        struct host_heap heap = {0};
        VkAllocationCallbacks callbacks = host_callbacks(&heap);
        struct rig rig;
        open_without_device(&rig, configs[c], &callbacks);
        long live = heap.live, nth = 0;
        unsigned failures = 0;
        do {
            heap = (struct host_heap){.until_failure = ++nth, .live = live};
            struct expectation expect = {VK_ERROR_OUT_OF_HOST_MEMORY, 0};
            RETRY(&expect, device_create(&rig));
            workload_run(&rig, &callbacks, &expect);
            harness_destroy_device(&rig.harness);
            assert_int_equal(heap.live, live);
            failures += expect.failures;
        } while (heap.failed);
        assert_true(failures >= 10);
        heap.until_failure = 0;
        rig_close(&rig);
        assert_int_equal(heap.live, 0);
    }
}

static void each_driver_call_fails_in_turn(void **state)
{
    (void)state;
    static const VkResult results[] = {VK_ERROR_OUT_OF_HOST_MEMORY, VK_ERROR_OUT_OF_DEVICE_MEMORY};
    for (size_t c = 0; c < COUNT_OF(configs); c++) {
        struct rig rig;
        open_without_device(&rig, configs[c], NULL);
        bool injected = true;
        uint64_t nth = 0;
        while (injected) {
            assert_vk(device_create(&rig));
            struct expectation expect = {results[nth % 2], 0};
            rig.gpu->inject(rig.device, TEST_GPU_ANY_CALL, nth++ / 2 + 1, 1, expect.result);
            workload_run(&rig, NULL, &expect);
            injected = rig_counters(&rig).faults_injected;
            harness_destroy_device(&rig.harness);
        }
        assert_true(nth > 2 * 20);
        rig_close(&rig);
    }
}

static void each_driver_call_of_device_creation_fails_in_turn(void **state)
{
    (void)state;
    struct rig rig;
    open_without_device(&rig, configs[1], NULL);
    bool injected = true;
    for (unsigned nth = 1; injected; nth++) {
        char number[16];
        snprintf(number, sizeof number, "%u", nth);
        setenv("VMA_TEST_GPU_FAIL", number, 1);
        VkResult result = device_create(&rig);
        unsetenv("VMA_TEST_GPU_FAIL");
        if (result == VK_SUCCESS) {
            injected = rig_counters(&rig).faults_injected;
            require(injected || nth > 1);
            rig.gpu->inject(rig.device, TEST_GPU_ANY_CALL, 1, 0, VK_SUCCESS);
            workload_run(&rig, NULL, &(struct expectation){VK_SUCCESS, 0});
        } else {
            assert_result(result, VK_ERROR_OUT_OF_HOST_MEMORY);
        }
        harness_destroy_device(&rig.harness);
    }
    rig_close(&rig);
}

static void a_nearly_full_heap_gives_small_blocks_and_not_one_each(void **state)
{
    (void)state;
    enum {
        COUNT = 700
    };
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.config = "{" QUIET "}"});
    RIG_SETTINGS(&rig, .heap_room[0] = COUNT * KIB);
    VkDeviceMemory memories[COUNT + 1];
    size_t count = 0;
    VkResult result;
    while ((result = memory_try_allocate(&rig.harness, KIB, 0, NULL, &memories[count])) == VK_SUCCESS)
        require(++count <= COUNT);
    assert_result(result, VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_int_equal(count, COUNT);
    assert_in_range(rig_counters(&rig).live_allocations, 1, 10);
    while (count)
        vkFreeMemory(rig.device, memories[--count], NULL);

    // The empty blocks are given back before this could fail.
    vkFreeMemory(rig.device, memory_allocate(&rig.harness, COUNT * KIB, 0), NULL);
    rig_close(&rig);
}

static void the_drivers_allocation_limit_is_reported_and_empty_blocks_make_way(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.config = "{" QUIET "}"});
    vkFreeMemory(rig.device, memory_allocate(&rig.harness, KIB, 0), NULL);
    static VkDeviceMemory memories[4096];
    VkBaseInStructure unknown = {.sType = RIG_UNKNOWN_STRUCTURE};
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        assert_vk(memory_try_allocate(&rig.harness, 64, 0, &unknown, &memories[i]));
    VkDeviceMemory extra;
    VkResult result = memory_try_allocate(&rig.harness, KIB, 0, NULL, &extra);
    assert_true(result == VK_ERROR_TOO_MANY_OBJECTS || result == VK_ERROR_OUT_OF_DEVICE_MEMORY);
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        vkFreeMemory(rig.device, memories[i], NULL);
    rig_close(&rig);
}

static void absurd_sizes_fail_cleanly(void **state)
{
    (void)state;
    static const VkDeviceSize sizes[] = {UINT64_MAX,
                                         UINT64_MAX - 1,
                                         UINT64_MAX - 255,
                                         UINT64_MAX - 64 * MIB + 1,
                                         (VkDeviceSize)1 << 63,
                                         ((VkDeviceSize)1 << 60) - 1,
                                         1024 * GIB,
                                         4 * GIB + KIB};
    for (size_t c = 0; c < COUNT_OF(configs); c++) {
        struct rig rig;
        rig_open(&rig, &(struct rig_options){.harness.config = configs[c]});
        VkBaseInStructure unknown = {.sType = RIG_UNKNOWN_STRUCTURE};
        for (size_t i = 0; i < 2 * COUNT_OF(sizes); i++) {
            VkDeviceMemory memory;
            assert_result(
                memory_try_allocate(&rig.harness, sizes[i / 2], 0, i % 2 ? &unknown : NULL, &memory),
                VK_ERROR_OUT_OF_DEVICE_MEMORY);
        }
        // No budget has wrapped around.
        vkFreeMemory(rig.device, memory_allocate(&rig.harness, 8 * MIB, 0), NULL);
        rig_close(&rig);
    }
}

static void device_loss_passes_through_and_memory_can_still_be_freed(void **state)
{
    (void)state;
    for (size_t c = 0; c < COUNT_OF(configs); c++) {
        struct rig rig;
        rig_open(&rig, &(struct rig_options){.harness.config = configs[c]});
        struct bound_buffer buffer = bound_buffer_create(&rig.harness, KIB, MEMORY_HOST);
        RIG_SETTINGS(&rig, .device_lost = true);
        assert_result(vkQueueSubmit(rig.harness.queue, 0, NULL, VK_NULL_HANDLE), VK_ERROR_DEVICE_LOST);
        assert_result(vkQueueBindSparse(rig.harness.queue, 0, NULL, VK_NULL_HANDLE), VK_ERROR_DEVICE_LOST);
        assert_result(vkQueueWaitIdle(rig.harness.queue), VK_ERROR_DEVICE_LOST);
        assert_result(vkDeviceWaitIdle(rig.device), VK_ERROR_DEVICE_LOST);
        memset(buffer.mapped, 0x11, KIB);

        // vkAllocateMemory has no such result, but a driver that gives it is passed on, and not asked again.
        uint64_t calls = rig_calls(&rig, TEST_GPU_ALLOCATE_MEMORY);
        rig.gpu->inject(rig.device, TEST_GPU_ALLOCATE_MEMORY, 1, UINT64_MAX, VK_ERROR_DEVICE_LOST);
        VkDeviceMemory memory;
        assert_result(memory_try_allocate(&rig.harness, 200 * KIB, 0, NULL, &memory), VK_ERROR_DEVICE_LOST);
        assert_int_equal(rig_calls(&rig, TEST_GPU_ALLOCATE_MEMORY), calls + 1);
        bound_buffer_destroy(&rig.harness, &buffer);
        rig_close(&rig);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_host_allocation_fails_in_turn),
        cmocka_unit_test(each_driver_call_fails_in_turn),
        cmocka_unit_test(each_driver_call_of_device_creation_fails_in_turn),
        cmocka_unit_test(a_nearly_full_heap_gives_small_blocks_and_not_one_each),
        cmocka_unit_test(the_drivers_allocation_limit_is_reported_and_empty_blocks_make_way),
        cmocka_unit_test(absurd_sizes_fail_cleanly),
        cmocka_unit_test(device_loss_passes_through_and_memory_can_still_be_freed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
