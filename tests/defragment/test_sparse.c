// Memory that has held pages of the program's sparse resources stays where it is in the one-call forms.
#include "tests/defragment/world.h"
#include "tests/gpu/rig.h"

#define SIZE (256 * KIB)

static const VkDefragmentationInfoVMA thoroughly = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA,
                                                    .algorithm = VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA};

// A buffer's first sparse bind looks like a plain buffer's only one.
TEST(one_sparse_bind_is_enough_even_after_its_buffer_is_gone)
{
    struct rig rig;
    rig_open_sparse(&rig, (struct rig_options){.harness.config = "{\"block_size\": \"1MiB\"}"});
    uint32_t type = memory_type_find(&rig.harness, UINT32_MAX, MEMORY_HOST);
    VkDeviceMemory hole = VK_NULL_HANDLE;
    VkDeviceMemory memory = VK_NULL_HANDLE;
    assert_vk(memory_try_allocate(&rig.harness, SIZE, type, NULL, &hole));
    assert_vk(memory_try_allocate(&rig.harness, SIZE, type, NULL, &memory));
    vkFreeMemory(rig.device, hole, NULL);
    VkBuffer sparse = rig_sparse_buffer_create(&rig, SIZE);
    assert_vk(rig_sparse_bind(&rig, sparse, (VkSparseMemoryBind){.size = SIZE, .memory = memory}));

    VkDefragmentationStatisticsVMA of_memory = blank_statistics();
    assert_vk(DEVICE_PROC(&rig.harness, vkDefragmentMemoryVMA)(rig.device, &thoroughly, 1, &memory, NULL,
                                                               &of_memory));
    vkDestroyBuffer(rig.device, sparse, NULL);

    VkDefragmentationBufferVMA plain = {.buffer = rig_buffer_bind(&rig, memory, 0, KIB)};
    VkDefragmentationResourcesInfoVMA offered = {.sType =
                                                     VK_STRUCTURE_TYPE_DEFRAGMENTATION_RESOURCES_INFO_VMA,
                                                 .queue = rig.harness.queue,
                                                 .bufferCount = 1,
                                                 .pBuffers = &plain};
    VkDefragmentationStatisticsVMA of_resources = blank_statistics();
    assert_vk(DEVICE_PROC(&rig.harness, vkDefragmentResourcesVMA)(rig.device, &thoroughly, &offered, NULL,
                                                                  &of_resources));
    assert_int_equal(of_memory.unmovedCounts[VK_UNMOVED_REASON_NOT_COPYABLE_VMA], 1);
    assert_int_equal(of_resources.unmovedCounts[VK_UNMOVED_REASON_SHARED_MEMORY_VMA], 1);
    vkDestroyBuffer(rig.device, plain.buffer, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_sparse_bind_is_enough_even_after_its_buffer_is_gone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
