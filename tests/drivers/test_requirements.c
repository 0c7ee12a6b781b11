// The specification's guarantees about memory requirements, in "Resource Memory Association", hold with the
// layer wherever the driver alone keeps them.
#include <inttypes.h>

#include "tests/gpu/rig.h"

struct pair {
    struct rig alone, layer;
};

static void pair_open(struct pair *pair)
{
    VkPhysicalDeviceVulkan13Features features13 = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .maintenance4 = VK_TRUE};
    VkPhysicalDeviceFeatures2 features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2, &features13, {.textureCompressionBC = VK_TRUE}};
    rig_open(&pair->alone, &(struct rig_options){.harness = {.layer = LAYER_OFF, .device_next = &features}});
    rig_open(&pair->layer, &(struct rig_options){.harness.device_next = &features});
}

static void pair_close(struct pair *pair)
{
    rig_close(&pair->layer);
    rig_close(&pair->alone);
}

static void assert_same_needs(VkMemoryRequirements a, VkMemoryRequirements b)
{
    assert_int_equal(a.size, b.size);
    assert_int_equal(a.alignment, b.alignment);
    assert_int_equal(a.memoryTypeBits, b.memoryTypeBits);
}

// Both ways to ask must agree.
static VkMemoryRequirements image_needs(const struct rig *rig, VkFormat format, uint32_t width,
                                        uint32_t height)
{
    VkImageCreateInfo info = rig_image_info(width, height);
    info.format = format;
    info.usage = VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT;
    VkImage image = rig_image_create(rig, &info);
    VkMemoryRequirements needs = rig_image_needs(rig, image);
    vkDestroyImage(rig->device, image, NULL);
    VkMemoryRequirements2 foretold = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    VkDeviceImageMemoryRequirements query = {VK_STRUCTURE_TYPE_DEVICE_IMAGE_MEMORY_REQUIREMENTS, NULL, &info,
                                             0};
    vkGetDeviceImageMemoryRequirements(rig->device, &query, &foretold);
    assert_same_needs(needs, foretold.memoryRequirements);
    return needs;
}

static VkMemoryRequirements buffer_needs(const struct rig *rig, VkDeviceSize size, VkBufferUsageFlags usage)
{
    VkBuffer buffer = buffer_create(&rig->harness, size, usage);
    VkMemoryRequirements needs = rig_buffer_needs(rig, buffer);
    vkDestroyBuffer(rig->device, buffer, NULL);
    return needs;
}

static void heights_walk(const struct pair *pair, VkFormat format, uint32_t width)
{
    VkDeviceSize last_alone = 0, last = 0;
    for (uint32_t height = 64; height < 1200; height += 8) {
        VkDeviceSize alone = image_needs(&pair->alone, format, width, height).size;
        VkDeviceSize size = image_needs(&pair->layer, format, width, height).size;
        if (size < last && alone >= last_alone)
            fail_msg("format %d, %u x %u: %" PRIu64 " bytes, and 8 rows fewer take %" PRIu64, format, width,
                     height, size, last);
        last_alone = alone;
        last = size;
    }
}

static void a_larger_image_never_needs_less(void **state)
{
    (void)state;
    static const VkFormat formats[] = {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R16G16B16A16_SFLOAT,
                                       VK_FORMAT_R32G32B32A32_SFLOAT, VK_FORMAT_BC1_RGBA_UNORM_BLOCK,
                                       VK_FORMAT_BC7_UNORM_BLOCK};
    struct pair pair;
    pair_open(&pair);
    VkDeviceMemory memory = memory_allocate(&pair.layer.harness, 4 * KIB, 0); // the layer now has a block
    for (size_t i = 0; i < COUNT_OF(formats); i++) {
        for (uint32_t width = 48; width < 1200; width += 64)
            heights_walk(&pair, formats[i], width);
    }
    vkFreeMemory(pair.layer.device, memory, NULL);
    pair_close(&pair);
}

static void a_buffer_needs_its_aligned_size_at_most(void **state)
{
    (void)state;
    static const VkBufferUsageFlags usages[] = {VK_BUFFER_USAGE_VERTEX_BUFFER_BIT,
                                                VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT,
                                                VK_BUFFER_USAGE_STORAGE_TEXEL_BUFFER_BIT};
    struct pair pair;
    pair_open(&pair);
    VkDeviceMemory memory = memory_allocate(&pair.layer.harness, 4 * KIB, 0);
    for (size_t i = 0; i < COUNT_OF(usages); i++) {
        VkMemoryRequirements last = buffer_needs(&pair.layer, 1, usages[i]);
        for (VkDeviceSize size = 2; size < 16 * MIB; size += size / 16 + 1) {
            VkMemoryRequirements needs = buffer_needs(&pair.layer, size, usages[i]);
            assert_int_equal(needs.alignment, last.alignment);
            assert_int_equal(needs.memoryTypeBits, last.memoryTypeBits);
            assert_in_range(needs.size, last.size, (size + needs.alignment - 1) & ~(needs.alignment - 1));
            last = needs;
        }
    }
    vkFreeMemory(pair.layer.device, memory, NULL);
    pair_close(&pair);
}

static void the_answer_does_not_depend_on_what_came_before(void **state)
{
    (void)state;
    struct pair pair;
    pair_open(&pair);
    struct rig *rig = &pair.layer;
    VkMemoryRequirements first[24];
    for (uint32_t i = 0; i < COUNT_OF(first); i++)
        first[i] = image_needs(rig, VK_FORMAT_R8G8B8A8_UNORM, 10 + 50 * i, 10 + 50 * i);
    for (uint32_t i = COUNT_OF(first); i-- > 0;) {
        struct bound_image image = bound_image_create(&rig->harness, 20 + 70 * i, 300);
        assert_same_needs(image_needs(rig, VK_FORMAT_R8G8B8A8_UNORM, 10 + 50 * i, 10 + 50 * i), first[i]);
        bound_image_destroy(&rig->harness, &image);
    }
    pair_close(&pair);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_larger_image_never_needs_less),
        cmocka_unit_test(a_buffer_needs_its_aligned_size_at_most),
        cmocka_unit_test(the_answer_does_not_depend_on_what_came_before),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
