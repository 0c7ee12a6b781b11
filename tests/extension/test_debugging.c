// Guard margins and fill patterns.
#include <stdlib.h>
#include <string.h>

#include "tests/extension/client.h"

#define GUARDED "{\"guard_margin\": 600}"

static VkCorruptionReportVMA check(VkMemoryPoolVMA pool, VkResult expected)
{
    VkCorruptionReportVMA report = {.sType = VK_STRUCTURE_TYPE_CORRUPTION_REPORT_VMA};
    assert_result(vma.CheckCorruption(device, pool, 0, &report), expected);
    return report;
}

static void the_check_says_when_it_is_off(void **state)
{
    (void)state;
    client_open(NULL);
    check(VK_NULL_HANDLE, VK_ERROR_FEATURE_NOT_PRESENT);
}

static void an_overrun_by_the_host_is_found_and_named(void **state)
{
    (void)state;
    client_open(GUARDED);
    VkMemoryPoolVMA pool = pool_open(POOL_INFO(.blockSize = MIB));
    VkDeviceMemory elsewhere = allocate(1000, OPTIONS(.pool = pool));
    VkDeviceMemory memories[3];
    for (size_t i = 0; i < 3; i++) {
        memories[i] = allocate(1000, OPTIONS(.flags = MAPPED, .pName = i == 1 ? "culprit" : "bystander"));
        memset(info_of(memories[i]).pMappedData, 0x44, 1000);
    }
    assert_int_equal(check(VK_NULL_HANDLE, VK_SUCCESS).checkedCount, 4);
    // The check has not dropped writes that were yet to be flushed.
    assert_true(bytes_all_equal(info_of(memories[1]).pMappedData, 1000, 0x44));

    const size_t offsets[] = {1599, 1000};
    for (size_t i = 0; i < COUNT_OF(offsets); i++) {
        ((uint8_t *)info_of(memories[1]).pMappedData)[offsets[i]] ^= 1;
        stderr_capture_begin();
        VkCorruptionReportVMA report = check(VK_NULL_HANDLE, VK_ERROR_MEMORY_CORRUPTED_VMA);
        assert_logged("culprit");
        assert_true(report.corruptedCount == 1 && report.memory == memories[1]);
        assert_int_equal(report.offset, offsets[i]);
    }
    assert_int_equal(check(pool, VK_SUCCESS).checkedCount, 1);
    assert_result(vma.CheckCorruption(device, VK_NULL_HANDLE, 1U << 31, NULL), VK_ERROR_FEATURE_NOT_PRESENT);

    stderr_capture_begin();
    free_all(memories, 3);
    char *log = stderr_capture_end();
    assert_contains(log, "culprit");
    assert_null(strstr(log, "bystander"));
    free(log);

    VkDeviceMemory successor = allocate(1000, NULL);
    assert_int_equal(check(VK_NULL_HANDLE, VK_SUCCESS).checkedCount, 2);
    FREE(successor, elsewhere);
}

static void an_overrun_by_the_device_is_found_in_an_unaware_program(void **state)
{
    (void)state;
    client_open_with(&(struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE, .config = GUARDED}});
    VkDeviceMemory memories[] = {allocate(KIB, NULL), allocate(KIB, NULL)};
    // Its buffer covers the gap between the two, where the first one's margin is.
    VkBuffer buffer = rig_buffer_bind(&rig, memories[0], 0, KIB + 512);
    rig_device_fill(&rig, buffer, 0);
    vkDestroyBuffer(device, buffer, NULL);
    stderr_capture_begin();
    free_all(memories, 2);
    assert_logged("guard margin");
}

static void new_and_freed_memory_hold_their_patterns(void **state)
{
    (void)state;
    client_open("{\"fill_patterns\": true}");
    VkDeviceMemory keeper = allocate(4 * KIB, OPTIONS(.flags = MAPPED));
    for (VkFlags round = 0; round < 2; round++) {
        VkDeviceMemory memory = allocate(4 * KIB, NULL);
        uint8_t *bytes = memory_map(&rig.harness, memory);
        assert_true(bytes_all_equal(bytes, 4 * KIB, 0xDC));
        assert_true(device_reads(memory, 4 * KIB, 0xDC));
        FREE(memory);
        // The keeper holds the block's mapping, so the stale pointer still reads.
        assert_true(bytes_all_equal(bytes, 4 * KIB, 0xEF));
    }
    VkDeviceMemory dedicated = allocate(4 * KIB, OPTIONS(.flags = DEDICATED));
    assert_true(device_reads(dedicated, 4 * KIB, 0xDC));
    FREE(keeper, dedicated);
}

static void zeroing_beats_the_pattern(void **state)
{
    (void)state;
    client_open("{\"fill_patterns\": true, \"zero_memory\": true, \"guard_margin\": 16}");
    for (int round = 0; round < 2; round++) {
        VkDeviceMemory memory = allocate(4 * KIB, NULL);
        assert_true(device_reads(memory, 4 * KIB, 0));
        assert_int_equal(check(VK_NULL_HANDLE, VK_SUCCESS).checkedCount, 1);
        FREE(memory);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(the_check_says_when_it_is_off),
        CLIENT_TEST(an_overrun_by_the_host_is_found_and_named),
        CLIENT_TEST(an_overrun_by_the_device_is_found_in_an_unaware_program),
        CLIENT_TEST(new_and_freed_memory_hold_their_patterns),
        CLIENT_TEST(zeroing_beats_the_pattern),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
