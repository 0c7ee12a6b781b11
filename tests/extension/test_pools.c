// Custom pools, general and linear.
#include <string.h>

#include "tests/extension/client.h"

#define UNIT (64 * KIB)
#define LINEAR VK_MEMORY_POOL_CREATE_LINEAR_BIT_VMA
#define UPPER VK_ALLOCATION_CREATE_UPPER_ADDRESS_BIT_VMA

static void a_pool_keeps_to_its_block_size_and_counts(void **state)
{
    (void)state;
    client_open(NULL);
    char name[] = "meshes";
    VkMemoryPoolVMA pool =
        pool_open(POOL_INFO(.blockSize = 4 * UNIT, .minBlockCount = 2, .maxBlockCount = 3, .pName = name));
    name[0] = 'X';
    assert_string_equal(pool_statistics(pool).name, "meshes");
    assert_int_equal(pool_statistics(pool).statistics.blockBytes, 8 * UNIT);

    VkDeviceMemory memories[12];
    for (size_t i = 0; i < 12; i++)
        assert_vk(memory_try_allocate(&rig.harness, UNIT, UINT32_MAX, OPTIONS(.pool = pool), &memories[i]));
    assert_result(allocation_result(1, OPTIONS(.pool = pool)), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    VkAllocationInfoVMA info = info_of(memories[11]);
    assert_true(info.pool == pool);
    assert_string_equal(info.pPoolName, "meshes");
    assert_int_equal(info.memoryTypeIndex, host_type);
    assert_int_equal(info.blockSize, 4 * UNIT);
    assert_int_equal(device_statistics().total.blockBytes, 12 * UNIT);

    stderr_capture_begin();
    assert_result(vma.DestroyMemoryPool(device, pool), VK_ERROR_IN_USE_VMA);
    assert_logged("meshes");
    free_all(memories, 12);
    assert_result(allocation_result(4 * UNIT + 1, OPTIONS(.pool = pool)), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_vk(allocation_result(4 * UNIT, OPTIONS(.pool = pool)));
    assert_true(pool_statistics(pool).statistics.blockCount >= 2);
    assert_int_equal(pool_statistics(pool).statistics.peakAllocationBytes, 12 * UNIT);

    assert_vk(vma.DestroyMemoryPool(device, pool));
    assert_int_equal(device_statistics().total.blockBytes, 0);
    assert_misuse(vma.DestroyMemoryPool(device, pool), "pool");
    assert_misuse(allocation_result(1, OPTIONS(.pool = pool)), "pool");
    assert_vk(vma.DestroyMemoryPool(device, VK_NULL_HANDLE));
}

static void an_automatic_pool_aligns_and_holds_dedicated_allocations(void **state)
{
    (void)state;
    client_open("{\"block_size\": \"8MiB\"}");
    VkMemoryPoolVMA pool = pool_open(POOL_INFO(.minAlignment = 2 * UNIT));
    assert_int_equal(pool_statistics(pool).statistics.blockCount, 0);
    VkDeviceMemory small[3];
    for (size_t i = 0; i < 3; i++) {
        small[i] = allocate(100, OPTIONS(.pool = pool));
        assert_int_equal(info_of(small[i]).offset % (2 * UNIT), 0);
        assert_int_equal(info_of(small[i]).blockId, info_of(small[0]).blockId);
    }
    VkDeviceMemory own[] = {allocate(1000, OPTIONS(.pool = pool, .flags = DEDICATED)),
                            allocate(9 * MIB, OPTIONS(.pool = pool))};
    for (size_t i = 0; i < 2; i++) {
        VkAllocationInfoVMA info = info_of(own[i]);
        assert_true(info.pool == pool && (info.state & VK_ALLOCATION_STATE_DEDICATED_BIT_VMA));
        assert_int_equal(info.blockSize, info.size);
    }
    assert_int_equal(pool_statistics(pool).statistics.blockCount, 3);
    assert_int_equal(pool_statistics(pool).statistics.allocationCount, 5);
    free_all(small, 3);
    free_all(own, 2);
    // The pool is left for the device to destroy.
}

static void bad_pools_and_options_are_refused_with_a_reason(void **state)
{
    (void)state;
    client_open(NULL);
    VkMemoryPoolVMA pool;
    char long_name[VK_MAX_MEMORY_POOL_NAME_SIZE_VMA + 1] = {0};
    memset(long_name, 'n', VK_MAX_MEMORY_POOL_NAME_SIZE_VMA);
    assert_misuse(vma.CreateMemoryPool(device, POOL_INFO(.memoryTypeIndex = 31), &pool), "memoryTypeIndex");
    assert_misuse(vma.CreateMemoryPool(device, POOL_INFO(.minAlignment = 48), &pool), "minAlignment");
    assert_misuse(vma.CreateMemoryPool(device, POOL_INFO(.minBlockCount = 2, .maxBlockCount = 1), &pool),
                  "minBlockCount");
    assert_misuse(vma.CreateMemoryPool(device, POOL_INFO(.flags = 0x100), &pool), "flags");
    assert_misuse(vma.CreateMemoryPool(device, POOL_INFO(.pName = long_name), &pool), "pName");
    assert_misuse(
        vma.CreateMemoryPool(
            device, POOL_INFO(.flags = VK_MEMORY_POOL_CREATE_PRIORITY_BIT_VMA, .priority = 2), &pool),
        "priority");
    assert_misuse(vma.CreateMemoryPool(device, &(VkMemoryPoolCreateInfoVMA){0}, &pool), "sType");
    assert_true(pool == VK_NULL_HANDLE);

    pool = pool_open(POOL_INFO(.blockSize = MIB));
    assert_misuse(allocation_result(1, OPTIONS(.pool = pool, .flags = DEDICATED)), "blockSize");
    assert_misuse(allocation_result(1, OPTIONS(.pool = pool, .flags = UPPER)), "UPPER_ADDRESS");
    assert_misuse(allocation_result(1, OPTIONS(.flags = UPPER)), "UPPER_ADDRESS");
    assert_misuse(allocation_result(1, OPTIONS(.flags = 1U << 30)), "flags");
    assert_misuse(allocation_result(1, OPTIONS(.minAlignment = 3)), "minAlignment");
    assert_misuse(allocation_result(1, OPTIONS(.flags = MAPPED | LOSABLE)), "MAPPED");
    assert_misuse(
        allocation_result(1, OPTIONS(.flags = DEDICATED | VK_ALLOCATION_CREATE_NEVER_ALLOCATE_BIT_VMA)),
        "NEVER_ALLOCATE");
    assert_misuse(allocation_result(0, OPTIONS(.pool = pool)), "allocationSize");
    assert_int_equal(device_statistics().total.totalBlockCount, 0);
}

static VkDeviceMemory expect_at(VkMemoryPoolVMA pool, VkFlags flags, VkDeviceSize units,
                                VkDeviceSize position)
{
    VkDeviceMemory memory = allocate(units * UNIT, OPTIONS(.pool = pool, .flags = flags));
    assert_int_equal(info_of(memory).offset, position * UNIT);
    return memory;
}

static void a_linear_pool_is_an_arena_a_stack_and_a_double_stack(void **state)
{
    (void)state;
    client_open(NULL);
    VkMemoryPoolVMA pool = pool_open(POOL_INFO(.flags = LINEAR, .blockSize = 8 * UNIT, .maxBlockCount = 1));
    VkDeviceMemory first = expect_at(pool, 0, 1, 0);
    VkDeviceMemory middle = expect_at(pool, 0, 1, 1);
    VkDeviceMemory last = expect_at(pool, 0, 1, 2);
    FREE(middle);
    FREE(expect_at(pool, 0, 1, 3));
    FREE(expect_at(pool, 0, 2, 3));
    FREE(first, last);

    VkDeviceMemory bottom = expect_at(pool, 0, 3, 0);
    VkDeviceMemory top = expect_at(pool, UPPER, 2, 6);
    VkDeviceMemory under_top = expect_at(pool, UPPER, 2, 4);
    assert_result(allocation_result(2 * UNIT, OPTIONS(.pool = pool)), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_result(allocation_result(2 * UNIT, OPTIONS(.pool = pool, .flags = UPPER)),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    FREE(under_top);
    FREE(expect_at(pool, 0, 3, 3), top, bottom);
}

static void a_ring_wraps_keeps_its_contents_and_drains(void **state)
{
    (void)state;
    client_open(NULL);
    VkMemoryPoolVMA pool = pool_open(POOL_INFO(.flags = LINEAR, .blockSize = MIB, .maxBlockCount = 1));
    VkDeviceMemory queue[64];
    uint32_t head = 0, tail = 0, wraps = 0, random = 1;
    VkDeviceSize last_offset = 0, total = 0;
    while (tail < 2000 || head < tail) {
        random = random * 1664525 + 1013904223;
        VkDeviceSize size = 20 * KIB + (random >> 16);
        if (tail < 2000 &&
            try_allocate(size, OPTIONS(.pool = pool, .flags = MAPPED), &queue[tail % 64]) == VK_SUCCESS) {
            VkAllocationInfoVMA info = info_of(queue[tail % 64]);
            wraps += info.offset < last_offset;
            last_offset = info.offset;
            total += size;
            memset(info.pMappedData, (uint8_t)tail++, (size_t)size);
            continue;
        }
        require(head < tail);
        VkAllocationInfoVMA info = info_of(queue[head % 64]);
        assert_true(bytes_all_equal(info.pMappedData, 64, (uint8_t)head));
        assert_true(bytes_all_equal((char *)info.pMappedData + info.size - 64, 64, (uint8_t)head));
        FREE(queue[head++ % 64]);
    }
    assert_true(wraps >= total / MIB && wraps > 40);
    assert_int_equal(pool_statistics(pool).statistics.totalBlockCount, 1);
    FREE(expect_at(pool, 0, MIB / UNIT, 0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(a_pool_keeps_to_its_block_size_and_counts),
        CLIENT_TEST(an_automatic_pool_aligns_and_holds_dedicated_allocations),
        CLIENT_TEST(bad_pools_and_options_are_refused_with_a_reason),
        CLIENT_TEST(a_linear_pool_is_an_arena_a_stack_and_a_double_stack),
        CLIENT_TEST(a_ring_wraps_keeps_its_contents_and_drains),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
