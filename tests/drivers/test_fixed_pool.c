// A pool of one block, sized from the driver's requirements for N resources, holds N of them.
#include "tests/gpu/rig.h"

#define COUNT 100

static VkResult resource_create(const struct rig *rig, VkMemoryPoolVMA pool, const VkBufferCreateInfo *buffer,
                                const VkImageCreateInfo *image, VkBuffer *made_buffer, VkImage *made_image,
                                VkDeviceMemory *memory)
{
    VkAllocationCreateInfoVMA options = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA, .pool = pool};
    VkMemoryUsageInfoVMA usage = {.sType = VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA, .pNext = &options};
    if (buffer)
        return DEVICE_PROC(&rig->harness, vkCreateBufferVMA)(rig->device, buffer, &usage, NULL, made_buffer,
                                                             memory);
    return DEVICE_PROC(&rig->harness, vkCreateImageVMA)(rig->device, image, &usage, NULL, made_image, memory);
}

static VkMemoryRequirements needs_without_the_layer(const VkBufferCreateInfo *buffer,
                                                    const VkImageCreateInfo *image)
{
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.layer = LAYER_OFF});
    VkMemoryRequirements2 needs = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    VkDeviceBufferMemoryRequirements of_buffer = {VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, NULL,
                                                  buffer};
    VkDeviceImageMemoryRequirements of_image = {VK_STRUCTURE_TYPE_DEVICE_IMAGE_MEMORY_REQUIREMENTS, NULL,
                                                image, 0};
    if (buffer)
        vkGetDeviceBufferMemoryRequirements(rig.device, &of_buffer, &needs);
    else
        vkGetDeviceImageMemoryRequirements(rig.device, &of_image, &needs);
    rig_close(&rig);
    return needs.memoryRequirements;
}

// One of `buffer` and `image` is NULL.
static void pool_fill(const VkBufferCreateInfo *buffer, const VkImageCreateInfo *image)
{
    VkMemoryRequirements needs = needs_without_the_layer(buffer, image);
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.validation = VALIDATION_BELOW});
    VkMemoryPoolCreateInfoVMA info = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_POOL_CREATE_INFO_VMA,
        .memoryTypeIndex = memory_type_find(&rig.harness, needs.memoryTypeBits, MEMORY_DEVICE),
        .blockSize = COUNT * ((needs.size + needs.alignment - 1) & ~(needs.alignment - 1)),
        .maxBlockCount = 1,
    };
    VkMemoryPoolVMA pool;
    assert_vk(DEVICE_PROC(&rig.harness, vkCreateMemoryPoolVMA)(rig.device, &info, &pool));

    VkBuffer buffers[COUNT] = {0};
    VkImage images[COUNT] = {0};
    VkDeviceMemory memories[COUNT];
    uint32_t count = 0;
    while (count < COUNT && resource_create(&rig, pool, buffer, image, &buffers[count], &images[count],
                                            &memories[count]) == VK_SUCCESS)
        count++;
    VkDeviceSize held = rig_counters(&rig).held_bytes;
    for (uint32_t i = 0; i < count; i++) {
        vkDestroyBuffer(rig.device, buffers[i], NULL);
        vkDestroyImage(rig.device, images[i], NULL);
        vkFreeMemory(rig.device, memories[i], NULL);
    }
    assert_vk(DEVICE_PROC(&rig.harness, vkDestroyMemoryPoolVMA)(rig.device, pool));
    rig_close(&rig);
    assert_int_equal(count, COUNT);
    assert_in_range(held, info.blockSize, info.blockSize + 64 * KIB);
}

static void it_holds_its_buffers(void **state)
{
    (void)state;
    static const VkDeviceSize sizes[] = {68 * KIB, 12 * KIB, 260 * KIB, 1028 * KIB};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        pool_fill(&(VkBufferCreateInfo){.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                        .size = sizes[i],
                                        .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT},
                  NULL);
    }
}

static void it_holds_its_images(void **state)
{
    (void)state;
    for (uint32_t side = 100; side < 400; side += 130) {
        VkImageCreateInfo info = rig_image_info(side, side);
        pool_fill(NULL, &info);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_holds_its_buffers),
        cmocka_unit_test(it_holds_its_images),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
