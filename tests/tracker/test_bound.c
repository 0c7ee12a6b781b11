// The layer's own memory does not grow with the number of resources that a program has ever had.
#include <malloc.h>
#include <stdio.h>

#include "tests/support/resources.h"

#define LIVES 1000000
#define LIVE_AT_ONCE 100
// As docs/statistics.md has it.
#define HISTORY_BYTES_MAX (12 * MIB)

static uint64_t heap_in_use(void)
{
    struct mallinfo2 heap = mallinfo2();
    return heap.uordblks + heap.hblkhd;
}

static void a_million_resources_with_distinct_names_leave_little_behind(void **state)
{
    (void)state;
    struct harness harness;
    harness_open(&harness,
                 &(struct harness_options){.layer = LAYER_ON_UNAWARE,
                                           .config = "{\"track_stacks\": true}",
                                           .stats_file = true,
                                           .instance_extensions = NAMES(VK_EXT_DEBUG_UTILS_EXTENSION_NAME)});
    PFN_vkSetDebugUtilsObjectNameEXT set_name = (PFN_vkSetDebugUtilsObjectNameEXT)vkGetInstanceProcAddr(
        harness.instance, "vkSetDebugUtilsObjectNameEXT");
    VkDeviceMemory chunk = memory_allocate(&harness, LIVE_AT_ONCE * KIB, 0);
    VkBuffer buffers[LIVE_AT_ONCE] = {0};
    uint64_t before = heap_in_use(), most = before;
    for (uint32_t life = 0; life < LIVES; life++) {
        VkBuffer *buffer = &buffers[life % LIVE_AT_ONCE];
        vkDestroyBuffer(harness.device, *buffer, NULL);
        *buffer = buffer_create(&harness, KIB, 0);
        assert_vk(vkBindBufferMemory(harness.device, *buffer, chunk, life % LIVE_AT_ONCE * KIB));
        // Without digits, so that no two have one stem.
        char name[8] = "";
        for (uint32_t rest = life, i = 0; i < 5; rest /= 16)
            name[i++] = (char)('g' + rest % 16);
        assert_vk(set_name(harness.device, &(VkDebugUtilsObjectNameInfoEXT){
                                               VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                               VK_OBJECT_TYPE_BUFFER, (uint64_t)*buffer, name}));
        uint64_t in_use = life % 4096 == 0 ? heap_in_use() : 0;
        most = in_use > most ? in_use : most;
    }
    printf("the heap grew by at most %.2f MiB\n", (double)(most - before) / MIB);
    assert_true(most - before < HISTORY_BYTES_MAX);
    for (size_t i = 0; i < LIVE_AT_ONCE; i++)
        vkDestroyBuffer(harness.device, buffers[i], NULL);
    vkFreeMemory(harness.device, chunk, NULL);

    json_t *dump = harness_close_with_stats(&harness),
           *groups = stats_find(dump, "General.VmaLayer.Resources.Groups");
    uint64_t made = 0;
    for (size_t i = 0; i < json_array_size(groups); i++)
        made += stats_number(json_array_get(groups, i), "Made");
    assert_int_equal(made, LIVES);
    json_decref(dump);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_million_resources_with_distinct_names_leave_little_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
