// Allocating from bare requirements, and getting an allocation's description as it is made.
#include <string.h>

#include "tests/extension/client.h"

#define DESCRIPTION ((VkAllocationInfoVMA){.sType = VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA})

static void the_helper_loads_every_command(void **state)
{
    (void)state;
    client_open_profile("discrete", NULL);
    VkCommandsVMA commands;
    assert_vk(vkLoadCommandsVMA(device, vkGetDeviceProcAddr, &commands));
    // The layer's own list, so that the header's cannot fall behind it.
#define OWN_COMMAND(name) assert_true(commands.vk##name == DEVICE_PROC(&rig.harness, vk##name));
#include "layer/base/commands.def"

    for (int by_name = 0; by_name < 2; by_name++) {
        VkExtensionProperties all[512];
        uint32_t count = COUNT_OF(all), revision = 0;
        assert_vk(vkEnumerateDeviceExtensionProperties(rig.harness.physical_device,
                                                       by_name ? HARNESS_LAYER : NULL, &count, all));
        for (uint32_t i = 0; i < count; i++)
            revision += strcmp(all[i].extensionName, HARNESS_EXTENSION) == 0 ? all[i].specVersion : 0;
        assert_int_equal(revision, VK_VMA_MEMORY_ALLOCATOR_SPEC_VERSION);
    }
}

static VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL as_revision_1(VkDevice handle, const char *name)
{
    return strstr(name, "Virtual") ? NULL : vkGetDeviceProcAddr(handle, name);
}

static void the_helper_tells_of_an_older_layer(void **state)
{
    (void)state;
    client_open_profile("discrete", NULL);
    VkCommandsVMA commands;
    assert_result(vkLoadCommandsVMA(device, as_revision_1, &commands), VK_INCOMPLETE);
    assert_true(commands.vkCreateBufferVMA && !commands.vkAllocateVirtualVMA);
}

static void requirements_fall_back_to_the_next_type_that_they_allow(void **state)
{
    (void)state;
    client_open_profile("discrete", SMALL_VIDEO_HEAP "}");
    VkMemoryRequirements needs = {3 * MIB, 256, 1U << VIDEO | 1U << SYSTEM_CACHED};
    const VkMemoryUsageInfoVMA *usage = USAGE(.usage = VK_MEMORY_USAGE_DEVICE_VMA);
    VkDeviceMemory first, second, none;
    VkAllocationInfoVMA made = DESCRIPTION;
    assert_vk(vma.AllocateMemoryForRequirements(device, &needs, usage, NULL, &first, &made));
    assert_true(made.memoryTypeIndex == VIDEO && made.size == needs.size);
    assert_vk(vma.AllocateMemoryForRequirements(device, &needs, usage, NULL, &second, &made));
    assert_int_equal(made.memoryTypeIndex, SYSTEM_CACHED);

    needs.memoryTypeBits = 1U << VIDEO;
    assert_result(vma.AllocateMemoryForRequirements(device, &needs, usage, NULL, &none, NULL),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_true(!none);
    assert_result(vma.AllocateMemoryForRequirements(
                      device, &needs, USAGE(.usage = VK_MEMORY_USAGE_UPLOAD_VMA), NULL, &none, NULL),
                  VK_ERROR_FEATURE_NOT_PRESENT);
    FREE(first, second);
}

static void requirements_keep_their_alignment_and_serve_several_resources(void **state)
{
    (void)state;
    client_open_profile("discrete", NULL);
    const VkMemoryUsageInfoVMA *usage = USAGE(.usage = VK_MEMORY_USAGE_DEVICE_VMA);
    VkDeviceMemory small[2], shared;
    VkAllocationInfoVMA made = DESCRIPTION;
    for (size_t i = 0; i < COUNT_OF(small); i++)
        assert_vk(vma.AllocateMemoryForRequirements(
            device, &(VkMemoryRequirements){100, 128 * KIB, UINT32_MAX}, usage, NULL, &small[i], &made));
    assert_int_equal(made.offset, 128 * KIB);

    VkImageCreateInfo info = rig_image_info(64, 64);
    VkImage image = rig_image_create(&rig, &info);
    VkMemoryRequirements needs = rig_image_needs(&rig, image);
    assert_vk(vma.AllocateMemoryForRequirements(device, &needs, usage, NULL, &shared, NULL));
    VkBuffer buffer = rig_buffer_bind(&rig, shared, 0, KIB);
    assert_vk(vkBindImageMemory(device, image, shared, 0));
    assert_int_equal(rig_locate(&rig, (uint64_t)image).offset, rig_locate(&rig, (uint64_t)buffer).offset);
    vkDestroyImage(device, image, NULL);
    vkDestroyBuffer(device, buffer, NULL);
    FREE(small[0], small[1], shared);
}

static void creation_gives_the_mapped_pointer(void **state)
{
    (void)state;
    client_open_profile("discrete", NULL);
    const VkMemoryUsageInfoVMA *usage =
        USAGE(.usage = VK_MEMORY_USAGE_UPLOAD_VMA, .pNext = OPTIONS(.flags = MAPPED));
    VkBuffer buffer;
    VkDeviceMemory memories[3];
    VkAllocationInfoVMA made[] = {DESCRIPTION, DESCRIPTION, DESCRIPTION};
    assert_vk(vma.AllocateMemoryForRequirements(device, &(VkMemoryRequirements){KIB, 0, UINT32_MAX}, usage,
                                                NULL, &memories[0], &made[0]));
    assert_vk(
        vma.CreateBuffer2(device, BUFFER_INFO(KIB, TRANSFERS), usage, NULL, &buffer, &memories[1], &made[1]));
    for (uint8_t i = 0; i < 2; i++) {
        memset(made[i].pMappedData, 7 + i, KIB);
        assert_true(device_reads(memories[i], KIB, 7 + i));
    }

    VkImage image;
    VkImageCreateInfo info = rig_image_info(16, 16);
    info.tiling = VK_IMAGE_TILING_LINEAR;
    assert_vk(vma.CreateImage2(device, &info, usage, NULL, &image, &memories[2], &made[2]));
    assert_non_null(made[2].pMappedData);
    assert_ptr_equal(made[2].pMappedData, info_of(memories[2]).pMappedData);
    vma.DestroyImage(device, image, memories[2], NULL);
    vma.DestroyBuffer(device, buffer, memories[1], NULL);
    FREE(memories[0]);
}

static void misuse_makes_nothing(void **state)
{
    (void)state;
    client_open_profile("discrete", NULL);
    const VkMemoryUsageInfoVMA *usage = USAGE(.usage = VK_MEMORY_USAGE_DEVICE_VMA);
    VkDeviceMemory memory;
    VkBuffer buffer;
    VkAllocationInfoVMA untyped = {0};
    VkMemoryRequirements needs = {KIB, 16, UINT32_MAX};
    assert_misuse(
        vma.CreateBuffer2(device, BUFFER_INFO(KIB, TRANSFERS), usage, NULL, &buffer, &memory, &untyped),
        "sType");
    assert_true(!buffer && !memory);
    assert_misuse(vma.AllocateMemoryForRequirements(device, &needs, usage, NULL, &memory, &untyped), "sType");
    assert_misuse(vma.AllocateMemoryForRequirements(device, &needs, NULL, NULL, &memory, NULL), "sType");
    needs.alignment = 24;
    assert_misuse(vma.AllocateMemoryForRequirements(device, &needs, usage, NULL, &memory, NULL),
                  "power of two");
    needs.size = 0;
    assert_misuse(vma.AllocateMemoryForRequirements(device, &needs, usage, NULL, &memory, NULL), "size is 0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(the_helper_loads_every_command),
        CLIENT_TEST(the_helper_tells_of_an_older_layer),
        CLIENT_TEST(requirements_fall_back_to_the_next_type_that_they_allow),
        CLIENT_TEST(requirements_keep_their_alignment_and_serve_several_resources),
        CLIENT_TEST(creation_gives_the_mapped_pointer),
        CLIENT_TEST(misuse_makes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
