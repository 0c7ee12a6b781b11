// Virtual blocks: ranges of numbers with no memory behind them.
#include <pthread.h>
#include <string.h>

#include "tests/extension/client.h"
#include "tests/support/random.h"

#define LINEAR VK_VIRTUAL_BLOCK_CREATE_LINEAR_BIT_VMA
#define UPPER VK_VIRTUAL_ALLOCATION_CREATE_UPPER_ADDRESS_BIT_VMA

static VkVirtualBlockVMA open_block(VkDeviceSize size, VkFlags flags)
{
    VkVirtualBlockVMA block;
    assert_vk(vma.CreateVirtualBlock(device, VIRTUAL_BLOCK(.size = size, .flags = flags), &block));
    return block;
}

static VkVirtualAllocationVMA take_at(VkVirtualBlockVMA block, const VkVirtualAllocationCreateInfoVMA *info,
                                      VkDeviceSize expected)
{
    VkVirtualAllocationVMA allocation;
    VkDeviceSize offset;
    assert_vk(vma.AllocateVirtual(device, block, info, &allocation, &offset));
    assert_int_equal(offset, expected);
    return allocation;
}

static void assert_no_room(VkVirtualBlockVMA block, const VkVirtualAllocationCreateInfoVMA *info)
{
    VkVirtualAllocationVMA allocation;
    VkDeviceSize offset;
    assert_result(vma.AllocateVirtual(device, block, info, &allocation, &offset),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_true(!allocation && offset == VK_WHOLE_SIZE);
}

static VkMemoryStatisticsVMA figures(VkVirtualBlockVMA block)
{
    VkMemoryStatisticsVMA statistics;
    assert_vk(vma.GetVirtualBlockStatistics(device, block, &statistics));
    return statistics;
}

static void every_unit_can_be_used_and_no_memory_is(void **state)
{
    (void)state;
    client_open(NULL);
    VkVirtualBlockVMA slots = open_block(3001, 0), huge = open_block(UINT64_C(1) << 55, 0);
    for (int round = 0; round < 2; round++) {
        for (VkDeviceSize slot = 0; slot < 3001; slot++)
            take_at(slots, VIRTUAL(.size = 1), slot);
        assert_no_room(slots, VIRTUAL(.size = 1));
        assert_vk(vma.ClearVirtualBlock(device, slots));
    }
    assert_int_equal(figures(slots).largestFreeRange, 3001);
    assert_int_equal(figures(slots).peakAllocationBytes, 3001);
    assert_int_equal(figures(slots).totalAllocationCount, 6002);
    take_at(huge, VIRTUAL(.size = 5 * GIB + 1), 0);
    take_at(huge, VIRTUAL(.size = 1, .alignment = 4 * GIB), 8 * GIB);
    assert_no_room(huge, VIRTUAL(.size = UINT64_MAX, .alignment = 256));
    assert_int_equal(device_statistics().total.totalBlockCount, 0);
    vma.DestroyVirtualBlock(device, slots); // and the device destroys the other
}

#define UNITS 5000

static bool model_has_room(const bool *taken, size_t size, size_t alignment)
{
    size_t start = 0;
    for (size_t unit = 0; unit < UNITS; unit++) {
        if (taken[unit])
            start = (unit / alignment + 1) * alignment;
        else if (unit + 1 == start + size)
            return true;
    }
    return false;
}

static void it_overlaps_nothing_and_fails_only_without_room(void **state)
{
    (void)state;
    client_open(NULL);
    VkVirtualBlockVMA block = open_block(UNITS, 0);
    struct random random = {17};
    bool taken[UNITS] = {0};
    VkVirtualAllocationVMA live[300] = {0};
    VkDeviceSize bytes = 0, failures = 0;
    for (int step = 0; step < 20000; step++) {
        VkVirtualAllocationVMA *slot = &live[random_below(&random, COUNT_OF(live))];
        if (*slot) {
            VkVirtualAllocationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_VIRTUAL_ALLOCATION_INFO_VMA};
            assert_vk(vma.GetVirtualAllocationInfo(device, block, *slot, &info));
            assert_ptr_equal(info.pUserData, info.size % 2 ? slot : NULL);
            memset(taken + info.offset, false, (size_t)info.size);
            bytes -= info.size;
            vma.FreeVirtual(device, block, *slot);
            *slot = VK_NULL_HANDLE;
            continue;
        }
        size_t size = random_size(&random, 500), alignment = (size_t)1 << random_below(&random, 8);
        bool has_room = model_has_room(taken, size, alignment);
        VkDeviceSize offset;
        assert_result(vma.AllocateVirtual(
                          device, block,
                          VIRTUAL(.size = size, .alignment = alignment, .pUserData = size % 2 ? slot : NULL),
                          slot, &offset),
                      has_room ? VK_SUCCESS : VK_ERROR_OUT_OF_DEVICE_MEMORY);
        failures += !has_room;
        if (has_room) {
            require(offset % alignment == 0 && offset + size <= UNITS && !memchr(taken + offset, true, size));
            memset(taken + offset, true, size);
            bytes += size;
        }
    }
    assert_int_equal(figures(block).allocationBytes, bytes);
    assert_true(failures > 100);
}

static void a_linear_block_is_a_ring_or_a_double_stack(void **state)
{
    (void)state;
    client_open(NULL);
    VkVirtualBlockVMA block = open_block(100, LINEAR);
    VkVirtualAllocationVMA oldest = take_at(block, VIRTUAL(.size = 40), 0);
    take_at(block, VIRTUAL(.size = 40), 40);
    assert_no_room(block, VIRTUAL(.size = 30));
    vma.FreeVirtual(device, block, oldest);
    take_at(block, VIRTUAL(.size = 30), 0);

    assert_vk(vma.ClearVirtualBlock(device, block));
    take_at(block, VIRTUAL(.size = 10, .alignment = 8, .flags = UPPER), 88);
    take_at(block, VIRTUAL(.size = 7), 0);
    take_at(block, VIRTUAL(.size = 81, .flags = UPPER), 7);
    assert_no_room(block, VIRTUAL(.size = 1));
    assert_vk(vma.ClearVirtualBlock(device, block));
    take_at(block, VIRTUAL(.size = 100), 0);
}

static void its_dump_has_every_range(void **state)
{
    (void)state;
    client_open(NULL);
    VkVirtualBlockVMA block = open_block(100, 0);
    VkVirtualAllocationVMA allocation = take_at(block, VIRTUAL(.size = 30), 0);
    assert_vk(vma.SetVirtualAllocationUserData(device, block, allocation, (void *)0xabc));
    for (VkFlags flags = 0; flags <= VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA; flags++) {
        char *text;
        assert_vk(vma.BuildVirtualBlockJson(device, block, flags, &text));
        json_t *dump = json_loads(text, 0, NULL), *ranges = stats_find(dump, "Details.Suballocations");
        assert_int_equal(stats_number(dump, "Stats.AllocationBytes"), 30);
        assert_int_equal(json_array_size(ranges), flags ? 2 : 0);
        if (flags) {
            assert_string_equal(json_string_value(stats_find(json_array_get(ranges, 0), "CustomData")),
                                "0xabc");
            assert_string_equal(json_string_value(stats_find(json_array_get(ranges, 1), "Type")), "FREE");
            assert_int_equal(stats_number(json_array_get(ranges, 1), "Size"), 70);
        }
        json_decref(dump);
        vma.FreeStatisticsJson(device, text);
    }
}

static void misuse_is_refused(void **state)
{
    (void)state;
    client_open(NULL);
    VkVirtualBlockVMA block = open_block(100, 0), other = open_block(100, 0), none;
    VkVirtualAllocationVMA allocation = take_at(block, VIRTUAL(.size = 30), 0), unmade;
    assert_misuse(vma.CreateVirtualBlock(device, VIRTUAL_BLOCK(.size = 0), &none), "size must be");
    assert_misuse(vma.CreateVirtualBlock(device, VIRTUAL_BLOCK(.size = UINT64_MAX), &none), "size must be");
    assert_misuse(vma.CreateVirtualBlock(device, VIRTUAL_BLOCK(.size = 1, .flags = 2), &none), "unknown bit");
    assert_misuse(vma.AllocateVirtual(device, block, NULL, &unmade, NULL), "sType");
    assert_misuse(vma.AllocateVirtual(device, block, VIRTUAL(.size = 0), &unmade, NULL), "size is 0");
    assert_misuse(vma.AllocateVirtual(device, block, VIRTUAL(.size = 1, .alignment = 12), &unmade, NULL),
                  "power of two");
    assert_misuse(vma.AllocateVirtual(device, block, VIRTUAL(.size = 1, .flags = UPPER), &unmade, NULL),
                  "linear");
    assert_misuse(vma.SetVirtualAllocationUserData(device, other, allocation, NULL), "of this virtual block");
    assert_misuse(vma.SetVirtualAllocationUserData(device, block, VK_NULL_HANDLE, NULL),
                  "of this virtual block");
    vma.FreeVirtual(device, block, allocation);
    stderr_capture_begin();
    vma.FreeVirtual(device, block, allocation);
    assert_logged("not a live one");
    vma.DestroyVirtualBlock(device, block);
    assert_misuse(vma.ClearVirtualBlock(device, block), "not a live virtual block");
}

// Returns NULL unless a call fails.
static void *churn(void *shared)
{
    for (int i = 0; i < 500; i++) {
        VkVirtualBlockVMA blocks[] = {*(VkVirtualBlockVMA *)shared, VK_NULL_HANDLE};
        if (vma.CreateVirtualBlock(device, VIRTUAL_BLOCK(.size = 10), &blocks[1]) != VK_SUCCESS)
            return shared;
        for (size_t which = 0; which < COUNT_OF(blocks); which++) {
            VkVirtualAllocationVMA allocation;
            if (vma.AllocateVirtual(device, blocks[which], VIRTUAL(.size = 1, .pUserData = blocks),
                                    &allocation, NULL) != VK_SUCCESS)
                return shared;
            vma.FreeVirtual(device, blocks[which], allocation);
        }
        vma.DestroyVirtualBlock(device, blocks[1]);
    }
    return NULL;
}

static void threads_may_share_a_block(void **state)
{
    (void)state;
    client_open(NULL);
    pthread_t threads[4];
    VkVirtualBlockVMA block = open_block(COUNT_OF(threads), 0);
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        require(pthread_create(&threads[i], NULL, churn, &block) == 0);
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        void *failed;
        require(pthread_join(threads[i], &failed) == 0 && !failed);
    }
    assert_int_equal(figures(block).totalAllocationCount, 2000);
    assert_int_equal(figures(block).allocationCount, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(every_unit_can_be_used_and_no_memory_is),
        CLIENT_TEST(it_overlaps_nothing_and_fails_only_without_room),
        CLIENT_TEST(a_linear_block_is_a_ring_or_a_double_stack),
        CLIENT_TEST(its_dump_has_every_range),
        CLIENT_TEST(misuse_is_refused),
        CLIENT_TEST(threads_may_share_a_block),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
