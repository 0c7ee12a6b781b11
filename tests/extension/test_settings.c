// What the config does for a program that knows nothing of the extension: pool rules and heap limits.
#include <stdio.h>

#include "tests/extension/client.h"

static void open_unaware(const char *config)
{
    client_open_with(&(struct rig_options){.harness = {.layer = LAYER_ON_UNAWARE, .config = config}});
}

static void assert_routed(VkDeviceSize size, uint32_t type, const char *pool)
{
    VkDeviceMemory memory = memory_allocate(&rig.harness, size, type);
    const char *name = info_of(memory).pPoolName;
    assert_string_equal(name ? name : "default", pool);
    FREE(memory);
}

static void the_first_matching_rule_wins(void **state)
{
    (void)state;
    open_unaware("{\"pools\": ["
                 "{\"name\": \"tiny\", \"match\": {\"max_size\": \"1KiB\"}},"
                 "{\"name\": \"visible\", \"match\": {\"max_size\": \"64KiB\", \"property_flags\": "
                 "[\"host_visible\"]}},"
                 "{\"name\": \"first type\", \"match\": {\"min_size\": \"1MiB\", \"memory_type\": 0}}]}");
    assert_routed(KIB, host_type, "tiny");
    assert_routed(KIB + 1, host_type, "visible");
    assert_routed(64 * KIB, host_type, "visible");
    assert_routed(64 * KIB + 1, host_type, "default");
    assert_routed(MIB - 1, 0, "default");
    assert_routed(MIB, 0, "first type");
    assert_routed(2 * KIB, 0, host_type == 0 ? "visible" : "default");
    assert_routed(MIB, host_type, host_type == 0 ? "first type" : "default");
}

static void a_full_pool_falls_back_or_fails(void **state)
{
    (void)state;
    open_unaware(
        "{\"log_level\": \"off\", \"pools\": ["
        "{\"name\": \"soft\", \"match\": {\"max_size\": \"64KiB\"}, \"block_size\": \"64KiB\", "
        "\"max_blocks\": 1},"
        "{\"name\": \"hard\", \"block_size\": \"1MiB\", \"max_blocks\": 1, \"when_full\": \"fail\"}]}");
    VkDeviceMemory fillers[] = {allocate(64 * KIB, NULL), allocate(MIB, NULL)};
    assert_routed(64 * KIB, host_type, "default");
    assert_result(allocation_result(128 * KIB, NULL), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_result(allocation_result(128 * KIB, OPTIONS(.pName = "with options")),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    free_all(fillers, 2);
    assert_routed(64 * KIB, host_type, "soft");
    assert_routed(128 * KIB, host_type, "hard");
}

static void a_configured_pool_preallocates_aligns_and_is_linear(void **state)
{
    (void)state;
    open_unaware("{\"pools\": [{\"match\": {\"memory_type\": 0}, \"block_size\": \"2MiB\", \"min_blocks\": 2,"
                 "\"min_alignment\": \"128KiB\", \"algorithm\": \"linear\"}]}");
    VkDeviceMemory memories[4];
    for (size_t i = 0; i < 4; i++) {
        if (i == 3)
            free_all(&memories[1], 1);
        memories[i] = memory_allocate(&rig.harness, 100, 0);
        assert_int_equal(info_of(memories[i]).offset, i * 128 * KIB);
    }
    assert_int_equal(device_statistics().total.blockBytes, 4 * MIB);
    free_all(memories, 4);
}

static void a_limit_may_be_a_share_of_a_named_heap(void **state)
{
    (void)state;
    open_unaware(NULL);
    VkPhysicalDeviceMemoryProperties real = rig.harness.memory;
    harness_close(&rig.harness);
    open_unaware("{\"heap_limits\": {\"device_local\": \"1%\", \"host\": \"8MiB\"}, \"log_level\": \"off\"}");
    for (uint32_t heap = 0; heap < real.memoryHeapCount; heap++) {
        bool local = real.memoryHeaps[heap].flags & VK_MEMORY_HEAP_DEVICE_LOCAL_BIT;
        VkDeviceSize limit = local ? real.memoryHeaps[heap].size / 100 : 8 * MIB;
        assert_in_range(rig.harness.memory.memoryHeaps[heap].size, limit - 1, limit + 1);
        assert_in_range(heap_budget(heap).budget, limit / 2, limit + 1);
    }
    VkDeviceSize limit = rig.harness.memory.memoryHeaps[real.memoryTypes[host_type].heapIndex].size;
    assert_vk(allocation_result(limit - 64 * KIB, NULL));
    assert_result(allocation_result(limit + 1, NULL), VK_ERROR_OUT_OF_DEVICE_MEMORY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(the_first_matching_rule_wins),
        CLIENT_TEST(a_full_pool_falls_back_or_fails),
        CLIENT_TEST(a_configured_pool_preallocates_aligns_and_is_linear),
        CLIENT_TEST(a_limit_may_be_a_share_of_a_named_heap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
