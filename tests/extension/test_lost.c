// Lost allocations.
#include <pthread.h>
#include <string.h>

#include "tests/extension/client.h"

#define UNIT (64 * KIB)

static void only_what_is_out_of_use_makes_way(void **state)
{
    (void)state;
    client_open(NULL);
    VkMemoryPoolVMA pool = pool_open(POOL_INFO(.blockSize = 4 * UNIT, .maxBlockCount = 1, .framesInUse = 1));
    const void *evicting = OPTIONS(.pool = pool, .flags = EVICTING);
    VkDeviceMemory fixed = allocate(UNIT, OPTIONS(.pool = pool));
    VkDeviceMemory mapped = allocate(UNIT, OPTIONS(.pool = pool, .flags = LOSABLE));
    VkDeviceMemory touched = allocate(UNIT, OPTIONS(.pool = pool, .flags = LOSABLE));
    VkDeviceMemory idle = allocate(UNIT, OPTIONS(.pool = pool, .flags = LOSABLE));
    memory_map(&rig.harness, mapped);
    vma.SetFrameIndex(device, 1);
    assert_result(allocation_result(UNIT, evicting), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_vk(vma.TouchAllocation(device, touched));
    assert_vk(vma.TouchAllocation(device, fixed));

    vma.SetFrameIndex(device, 2);
    assert_result(allocation_result(UNIT, OPTIONS(.pool = pool)), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_result(allocation_result(2 * UNIT, evicting), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_false(is_lost(idle));
    VkDeviceMemory newcomer = allocate(UNIT, evicting);
    assert_int_equal(info_of(newcomer).offset, 3 * UNIT);
    assert_true(is_lost(idle) && !is_lost(touched) && !is_lost(mapped));

    vma.SetFrameIndex(device, 10);
    uint64_t count = 0;
    assert_vk(vma.MakeAllocationsLost(device, pool, &count));
    assert_true(count == 1 && is_lost(touched));
    vkUnmapMemory(device, mapped);
    assert_vk(vma.MakeAllocationsLost(device, VK_NULL_HANDLE, NULL));
    assert_true(is_lost(mapped));
    assert_int_equal(pool_statistics(pool).lostCount, 3);
    assert_int_equal(device_statistics().lostCount, 3);
    assert_int_equal(device_statistics().total.allocationCount, 2);

    FREE(fixed, newcomer, mapped, touched);
    stderr_capture_begin();
    assert_result(vma.DestroyMemoryPool(device, pool), VK_ERROR_IN_USE_VMA);
    assert_logged("allocations");
    FREE(idle);
    assert_vk(vma.DestroyMemoryPool(device, pool));
}

static void using_a_lost_allocation_is_an_error_and_no_more(void **state)
{
    (void)state;
    client_open(NULL);
    // A dedicated one's block is gone altogether.
    for (VkFlags flags = 0; flags <= DEDICATED; flags++) {
        VkDeviceMemory memory =
            allocate(MIB, OPTIONS(.flags = LOSABLE | flags, .pName = "old", .pUserData = &rig));
        vma.SetFrameIndex(device, 100 * (flags + 1));
        assert_vk(vma.MakeAllocationsLost(device, VK_NULL_HANDLE, NULL));

        VkAllocationInfoVMA info = info_of(memory);
        assert_int_equal(info.state, VK_ALLOCATION_STATE_LOST_BIT_VMA);
        assert_true(info.size == MIB && info.memoryTypeIndex == host_type && info.pUserData == &rig);
        assert_string_equal(info.pName, "old");
        assert_vk(vma.SetAllocationName(device, memory, "older"));

        VkBuffer buffer = buffer_create(&rig.harness, KIB, 0);
        VkImage image = image_create(&rig.harness, 16, 16, VK_IMAGE_TILING_LINEAR);
        VkBindBufferMemoryInfo bind = {VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, NULL, buffer, memory, 0};
        void *pointer = NULL;
        stderr_capture_begin();
        assert_result(vma.TouchAllocation(device, memory), VK_ERROR_ALLOCATION_LOST_VMA);
        assert_result(vkBindBufferMemory(device, buffer, memory, 0), VK_ERROR_ALLOCATION_LOST_VMA);
        assert_result(vkBindBufferMemory2(device, 1, &bind), VK_ERROR_ALLOCATION_LOST_VMA);
        assert_result(vkBindImageMemory(device, image, memory, 0), VK_ERROR_ALLOCATION_LOST_VMA);
        assert_result(vkMapMemory(device, memory, 0, VK_WHOLE_SIZE, 0, &pointer),
                      VK_ERROR_ALLOCATION_LOST_VMA);
        assert_result(rig_flush(&rig, memory, 0, VK_WHOLE_SIZE), VK_ERROR_ALLOCATION_LOST_VMA);
        assert_result(rig_invalidate(&rig, memory, 0, VK_WHOLE_SIZE), VK_ERROR_ALLOCATION_LOST_VMA);
        assert_result(vma.CopyToAllocation(device, memory, 0, 1, "x"), VK_ERROR_ALLOCATION_LOST_VMA);
        vkUnmapMemory(device, memory);
        assert_logged("lost");
        vkDestroyImage(device, image, NULL);
        vma.DestroyBuffer(device, buffer, memory, NULL);
    }
}

static void a_ring_evicts_its_oldest(void **state)
{
    (void)state;
    client_open_with(&(struct rig_options){0});
    VkMemoryPoolVMA pool = pool_open(
        POOL_INFO(.flags = VK_MEMORY_POOL_CREATE_LINEAR_BIT_VMA, .blockSize = 4 * UNIT, .maxBlockCount = 1));
    VkDeviceMemory memories[11];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        vma.SetFrameIndex(device, i);
        memories[i] = allocate(UNIT, OPTIONS(.pool = pool, .flags = LOSABLE | EVICTING));
        assert_int_equal(info_of(memories[i]).offset, i % 4 * UNIT);
        for (size_t older = 0; older < i; older++)
            assert_int_equal(is_lost(memories[older]), older + 4 <= i);
    }
    // Nothing is given up for what could never fit.
    vma.SetFrameIndex(device, 100);
    assert_result(allocation_result(5 * UNIT, OPTIONS(.pool = pool, .flags = EVICTING)),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_int_equal(pool_statistics(pool).lostCount, 7);
    free_all(memories, COUNT_OF(memories));
}

static void a_full_heap_gives_up_whole_blocks_for_a_large_allocation(void **state)
{
    (void)state;
    client_open("{\"heap_limits\": {\"device_local\": \"16MiB\", \"host\": \"16MiB\"}, \"block_size\": "
                "\"4MiB\", \"log_level\": \"off\"}");
    VkDeviceMemory memories[64];
    for (size_t i = 0; i < 64; i++)
        memories[i] = allocate(256 * KIB, OPTIONS(.flags = LOSABLE));
    vma.SetFramesInUse(device, 5);
    vma.SetFrameIndex(device, 5);
    assert_result(allocation_result(6 * MIB, OPTIONS(.flags = EVICTING)), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    vma.SetFrameIndex(device, 6);
    assert_vk(vma.TouchAllocation(device, memories[0]));
    assert_result(allocation_result(16 * MIB, OPTIONS(.flags = EVICTING)), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_int_equal(device_statistics().lostCount, 0);
    assert_vk(allocation_result(6 * MIB, OPTIONS(.flags = EVICTING)));
    assert_in_range(device_statistics().lostCount, 24, 39);
    assert_false(is_lost(memories[0]));
    free_all(memories, 64);
}

static void a_frame_index_that_falls_counts_as_one_frame(void **state)
{
    (void)state;
    client_open("{\"frames_in_use\": 1}");
    vma.SetFrameIndex(device, UINT32_MAX);
    VkDeviceMemory memory = allocate(KIB, OPTIONS(.flags = LOSABLE));
    for (uint64_t frame = 0; frame < 2; frame++) {
        uint64_t index = 99;
        vma.SetFrameIndex(device, frame);
        vma.SetFrameIndex(device, frame);
        vma.GetFrameIndex(device, &index);
        assert_int_equal(index, frame);
        assert_vk(vma.MakeAllocationsLost(device, VK_NULL_HANDLE, NULL));
        assert_int_equal(is_lost(memory), frame == 1);
    }
    FREE(memory);
}

#define THREADS 4
#define ITEMS 24
#define ROUNDS 150

struct worker {
    pthread_t thread;
    pthread_barrier_t *frame_end;
    VkMemoryPoolVMA pool;
    uint32_t id;
    uint32_t faults;
};

// An allocation that survives a touch must still hold what its owner wrote.
static void use_item(struct worker *worker, VkDeviceMemory *memory, uint32_t stamp)
{
    uint32_t found = 0;
    if (*memory && vma.TouchAllocation(device, *memory) == VK_SUCCESS) {
        worker->faults +=
            vma.CopyFromAllocation(device, *memory, 0, sizeof found, &found) != VK_SUCCESS || found != stamp;
        return;
    }
    free_all(memory, 1);
    VkResult result = try_allocate((1 + stamp % 3) * 4 * KIB,
                                   OPTIONS(.pool = worker->pool, .flags = LOSABLE | EVICTING), memory);
    if (result == VK_SUCCESS)
        result = vma.CopyToAllocation(device, *memory, 0, sizeof stamp, &stamp);
    worker->faults += result != VK_SUCCESS && result != VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

static void *work(void *context)
{
    struct worker *worker = context;
    VkDeviceMemory items[ITEMS] = {VK_NULL_HANDLE};
    uint32_t random = worker->id;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        for (uint32_t i = 0; i < 6; i++) {
            random = random * 1664525 + 1013904223;
            uint32_t item = (random >> 16) % ITEMS;
            VkAllocationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA};
            if (i == 0)
                free_all(&items[item], 1);
            else if (i == 1 && items[item])
                worker->faults += vma.GetAllocationInfo(device, items[item], &info) != VK_SUCCESS;
            else
                use_item(worker, &items[item], worker->id * ITEMS + item);
        }
        pthread_barrier_wait(worker->frame_end);
        vma.SetFrameIndex(device, round + 1);
    }
    free_all(items, ITEMS);
    return NULL;
}

static void threads_touch_free_and_evict_at_once(void **state)
{
    (void)state;
    client_open_with(
        &(struct rig_options){.harness = {.config = "{\"guard_margin\": 64, \"fill_patterns\": true}"}});
    VkMemoryPoolVMA pool = pool_open(POOL_INFO(.blockSize = 192 * KIB, .maxBlockCount = 2, .framesInUse = 1));
    pthread_barrier_t frame_end;
    pthread_barrier_init(&frame_end, NULL, THREADS);
    struct worker workers[THREADS];
    for (uint32_t i = 0; i < THREADS; i++) {
        workers[i] = (struct worker){.frame_end = &frame_end, .pool = pool, .id = i};
        require(pthread_create(&workers[i].thread, NULL, work, &workers[i]) == 0);
    }
    uint32_t faults = 0;
    for (uint32_t i = 0; i < 50; i++)
        faults += vma.CheckCorruption(device, pool, 0, NULL) != VK_SUCCESS;
    for (uint32_t i = 0; i < THREADS; i++) {
        pthread_join(workers[i].thread, NULL);
        faults += workers[i].faults;
    }
    pthread_barrier_destroy(&frame_end);
    assert_int_equal(faults, 0);
    assert_true(pool_statistics(pool).lostCount > 100);
    assert_vk(vma.DestroyMemoryPool(device, pool));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(only_what_is_out_of_use_makes_way),
        CLIENT_TEST(using_a_lost_allocation_is_an_error_and_no_more),
        CLIENT_TEST(a_ring_evicts_its_oldest),
        CLIENT_TEST(a_full_heap_gives_up_whole_blocks_for_a_large_allocation),
        CLIENT_TEST(a_frame_index_that_falls_counts_as_one_frame),
        CLIENT_TEST(threads_touch_free_and_evict_at_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
