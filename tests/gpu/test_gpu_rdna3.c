// The same figures, asked of the profile `rdna3` and of RADV's navi31, so that the simulation stays true.
#include "tests/gpu/rig.h"

static void open_bare(struct rig *rig)
{
    rig_open(rig, &(struct rig_options){.harness.layer = LAYER_OFF});
}

static void the_limits_and_heaps_agree(void **state)
{
    (void)state;
    struct rig rig;
    open_bare(&rig);
    const VkPhysicalDeviceLimits *limits = &rig.harness.properties.limits;
    assert_int_equal(limits->bufferImageGranularity, 1);
    assert_int_equal(limits->nonCoherentAtomSize, 64);
    assert_int_equal(limits->minMemoryMapAlignment, 4 * KIB);
    assert_int_equal(limits->maxMemoryAllocationCount, UINT32_MAX);
    assert_int_equal(rig.harness.memory.memoryHeapCount, 2);
    assert_int_equal(rig.harness.memory.memoryTypes[0].heapIndex, 1);
    rig_close(&rig);
}

static void images_need_256_bytes_to_256_kib(void **state)
{
    (void)state;
    static const struct {
        uint32_t side;
        VkSampleCountFlagBits samples;
        VkImageTiling tiling;
        VkDeviceSize alignment;
    } cases[] = {
        {512, VK_SAMPLE_COUNT_1_BIT, VK_IMAGE_TILING_LINEAR, 256},
        {16, VK_SAMPLE_COUNT_1_BIT, VK_IMAGE_TILING_OPTIMAL, 4 * KIB},
        {16, VK_SAMPLE_COUNT_4_BIT, VK_IMAGE_TILING_OPTIMAL, 64 * KIB},
        {256, VK_SAMPLE_COUNT_1_BIT, VK_IMAGE_TILING_OPTIMAL, 256 * KIB},
        {1024, VK_SAMPLE_COUNT_4_BIT, VK_IMAGE_TILING_OPTIMAL, 256 * KIB},
    };
    struct rig rig;
    open_bare(&rig);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        VkImageCreateInfo info = rig_image_info(cases[i].side, cases[i].side);
        info.samples = cases[i].samples;
        info.tiling = cases[i].tiling;
        VkImage image = rig_image_create(&rig, &info);
        assert_int_equal(rig_image_needs(&rig, image).alignment, cases[i].alignment);
        vkDestroyImage(rig.device, image, NULL);
    }
    rig_close(&rig);
}

static void sparse_binding_has_its_own_family_and_two_page_sizes(void **state)
{
    (void)state;
    struct rig rig;
    rig_open_sparse(&rig, (struct rig_options){.harness.layer = LAYER_OFF});
    VkQueueFamilyProperties2 families[8];
    uint32_t count = COUNT_OF(families);
    for (uint32_t i = 0; i < count; i++)
        families[i] = (VkQueueFamilyProperties2){.sType = VK_STRUCTURE_TYPE_QUEUE_FAMILY_PROPERTIES_2};
    vkGetPhysicalDeviceQueueFamilyProperties2(rig.harness.physical_device, &count, families);
    assert_int_equal(rig.harness.extra_family, count - 1);
    assert_int_equal(families[count - 1].queueFamilyProperties.queueFlags, VK_QUEUE_SPARSE_BINDING_BIT);

    VkBuffer buffer = rig_sparse_buffer_create(&rig, MIB);
    VkImageCreateInfo info = rig_image_info(512, 512);
    info.flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT;
    VkImage image = rig_image_create(&rig, &info);
    assert_int_equal(rig_buffer_needs(&rig, buffer).alignment, 4 * KIB);
    assert_int_equal(rig_image_needs(&rig, image).alignment, 64 * KIB);
    vkDestroyImage(rig.device, image, NULL);
    vkDestroyBuffer(rig.device, buffer, NULL);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_limits_and_heaps_agree),
        cmocka_unit_test(images_need_256_bytes_to_256_kib),
        cmocka_unit_test(sparse_binding_has_its_own_family_and_two_page_sizes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
