// Each host allocation and each driver call behind the extension's commands fails in turn. The command must
// say so, leave nothing behind, and work when it is called again.
#include "tests/extension/client.h"
#include "tests/support/host_heap.h"

#define CONFIG                                                                                               \
    "{\"log_level\": \"off\", \"block_size\": \"1MiB\", \"guard_margin\": 300, \"fill_patterns\": true}"

static unsigned failures;

#define TWICE_IF_NEED_BE(call)                                                                               \
    do {                                                                                                     \
        VkResult first = (call);                                                                             \
        if (first != VK_SUCCESS) {                                                                           \
            check_result(first, VK_ERROR_OUT_OF_HOST_MEMORY, #call, __FILE__, __LINE__);                     \
            failures++;                                                                                      \
            assert_vk(call);                                                                                 \
        }                                                                                                    \
    } while (0)

static void use_a_cache(void)
{
    VkMemoryPoolVMA pool;
    TWICE_IF_NEED_BE(vma.CreateMemoryPool(device,
                                          POOL_INFO(.memoryTypeIndex = host_type, .blockSize = 64 * KIB,
                                                    .minBlockCount = 2, .maxBlockCount = 2),
                                          &pool));
    VkDeviceMemory memories[4];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        vma.SetFrameIndex(device, i);
        TWICE_IF_NEED_BE(try_allocate(
            40 * KIB, OPTIONS(.pool = pool, .flags = LOSABLE | EVICTING, .pName = "entry"), &memories[i]));
    }
    TWICE_IF_NEED_BE(vma.CheckCorruption(device, pool, 0, NULL));
    vma.SetFrameIndex(device, 10);
    TWICE_IF_NEED_BE(vma.MakeAllocationsLost(device, pool, NULL));
    assert_int_equal(pool_statistics(pool).statistics.allocationCount, 0);
    free_all(memories, COUNT_OF(memories));
    assert_vk(vma.DestroyMemoryPool(device, pool));
    assert_int_equal(device_statistics().total.blockCount, 0);
}

static void use_resources(void)
{
    VkBuffer buffers[2];
    VkDeviceMemory memories[3];
    for (VkFlags flags = 0; flags <= DEDICATED; flags++) {
        const void *options =
            OPTIONS(.flags = flags | MAPPED | VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA, .pUserData = &rig);
        TWICE_IF_NEED_BE(vma.CreateBuffer(device, BUFFER_INFO(KIB, TRANSFERS),
                                          USAGE(.memoryTypeBits = 1U << host_type, .pNext = options), NULL,
                                          &buffers[flags], &memories[flags]));
        TWICE_IF_NEED_BE(vma.CopyToAllocation(device, memories[flags], 1, 5, "kept"));
    }
    VkImage image;
    VkImageCreateInfo info = rig_image_info(16, 16);
    uint32_t type;
    TWICE_IF_NEED_BE(
        vma.FindImageMemoryType(device, &info, USAGE(.usage = VK_MEMORY_USAGE_DEVICE_VMA), &type));
    TWICE_IF_NEED_BE(vma.CreateImage(device, &info, USAGE(.usage = VK_MEMORY_USAGE_DEVICE_VMA), NULL, &image,
                                     &memories[2]));
    TWICE_IF_NEED_BE(vma.SetAllocationUserData(device, memories[2], &rig));
    TWICE_IF_NEED_BE(vma.SetAllocationName(device, memories[2], "image"));
    vma.ReleaseMappings(device);
    TWICE_IF_NEED_BE(vma.RestoreMappings(device));

    vma.DestroyImage(device, image, memories[2], NULL);
    for (size_t i = 0; i < 2; i++) {
        char text[5];
        TWICE_IF_NEED_BE(vma.CopyFromAllocation(device, memories[i], 1, sizeof text, text));
        assert_string_equal(text, "kept");
        vma.DestroyBuffer(device, buffers[i], memories[i], NULL);
    }
}

// The device is left to destroy the block.
static void use_a_virtual_block(void)
{
    VkVirtualBlockVMA block;
    VkVirtualAllocationVMA allocation;
    TWICE_IF_NEED_BE(vma.CreateVirtualBlock(device, VIRTUAL_BLOCK(.size = 1100), &block));
    for (int i = 0; i < 1100; i++)
        TWICE_IF_NEED_BE(
            vma.AllocateVirtual(device, block, VIRTUAL(.size = 1, .pUserData = &rig), &allocation, NULL));
}

// False once the workload is over before its nth fallible step.
static bool run_with_fault(struct host_heap *heap, bool in_driver, long nth)
{
    long live_before = heap->live;
    assert_vk(harness_create_device(&rig.harness));
    client_attach();
    heap->failed = false;
    if (in_driver)
        rig.gpu->inject(device, TEST_GPU_ANY_CALL, (uint64_t)nth, 1, VK_ERROR_OUT_OF_HOST_MEMORY);
    else
        heap->until_failure = nth;
    use_a_cache();
    use_resources();
    use_a_virtual_block();
    heap->until_failure = 0;
    bool failed = heap->failed || rig_counters(&rig).faults_injected > 0;
    assert_int_equal(device_statistics().total.allocationCount, 0);
    harness_destroy_device(&rig.harness);
    assert_int_equal(heap->live, live_before);
    return failed;
}

static void sweep(bool in_driver)
{
    static struct host_heap heap;
    static VkAllocationCallbacks callbacks;
    callbacks = host_callbacks(&heap);
    client_open_with(
        &(struct rig_options){.profile = "mobile", .harness = {.config = CONFIG, .allocator = &callbacks}});
    harness_destroy_device(&rig.harness);
    failures = 0;
    for (long nth = 1; run_with_fault(&heap, in_driver, nth); nth++)
        assert_true(failures <= (unsigned)nth);
    assert_true(failures >= 25);
}

static void each_host_allocation_fails_in_turn(void **state)
{
    (void)state;
    sweep(false);
}

static void each_driver_call_fails_in_turn(void **state)
{
    (void)state;
    sweep(true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(each_host_allocation_fails_in_turn),
        CLIENT_TEST(each_driver_call_fails_in_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
