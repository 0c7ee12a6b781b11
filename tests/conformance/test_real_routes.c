// The less common routes of a memory handle, with no simulated GPU in the way. The validation layer below
// ours knows every handle that the driver issued, and objects to any other.
#include "tests/gpu/newer_api.h"
#include "tests/support/resources.h"

#define MEMORY_OBJECT VK_OBJECT_TYPE_DEVICE_MEMORY

static void close_having_pooled(struct harness *harness)
{
    assert_true(harness_totals(harness).driverCallsSaved > 0);
    harness_close(harness);
}

static void private_data_and_names_stay_with_their_allocation(void **state)
{
    (void)state;
    VkPhysicalDeviceVulkan13Features features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .privateData = VK_TRUE};
    struct harness harness;
    harness_open(&harness,
                 &(struct harness_options){.validation = VALIDATION_BELOW, .device_next = &features});
    VkPrivateDataSlotCreateInfo info = {.sType = VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO};
    VkPrivateDataSlot slot;
    assert_vk(vkCreatePrivateDataSlot(harness.device, &info, NULL, &slot));
    VkDeviceMemory memories[8];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        memories[i] = memory_allocate(&harness, KIB, 0);
        assert_vk(vkSetPrivateData(harness.device, MEMORY_OBJECT, (uint64_t)memories[i], slot, i + 1));
        VkDebugUtilsObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                              MEMORY_OBJECT, (uint64_t)memories[i], "named"};
        assert_vk(DEVICE_PROC(&harness, vkSetDebugUtilsObjectNameEXT)(harness.device, &name));
    }
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        uint64_t data = 0;
        vkGetPrivateData(harness.device, MEMORY_OBJECT, (uint64_t)memories[i], slot, &data);
        assert_int_equal(data, i + 1);
        vkFreeMemory(harness.device, memories[i], NULL);
    }
    vkDestroyPrivateDataSlot(harness.device, slot, NULL);
    close_having_pooled(&harness);
}

static void map2_sees_what_map_wrote(void **state)
{
    (void)state;
    struct harness harness;
    harness_open(&harness, &(struct harness_options){.validation = VALIDATION_BELOW,
                                                     .device_extensions = NAMES("VK_KHR_map_memory2")});
    struct bound_buffer buffers[8];
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        buffers[i] = bound_buffer_create(&harness, KIB, MEMORY_HOST);
        ((uint8_t *)buffers[i].mapped)[100] = (uint8_t)(i + 1);
        VkMemoryUnmapInfoKHR unmap = {VK_STRUCTURE_TYPE_MEMORY_UNMAP_INFO_KHR, NULL, 0, buffers[i].memory};
        assert_vk(DEVICE_PROC(&harness, vkUnmapMemory2KHR)(harness.device, &unmap));
    }
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        VkMemoryMapInfoKHR map = {VK_STRUCTURE_TYPE_MEMORY_MAP_INFO_KHR, NULL, 0, buffers[i].memory, 100, 1};
        void *byte;
        assert_vk(DEVICE_PROC(&harness, vkMapMemory2KHR)(harness.device, &map, &byte));
        assert_int_equal(*(uint8_t *)byte, i + 1);
        bound_buffer_destroy(&harness, &buffers[i]);
    }
    close_having_pooled(&harness);
}

static void priorities_can_be_given_and_changed(void **state)
{
    (void)state;
    VkPhysicalDevicePageableDeviceLocalMemoryFeaturesEXT pageable = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PAGEABLE_DEVICE_LOCAL_MEMORY_FEATURES_EXT, NULL, VK_TRUE};
    VkPhysicalDeviceMemoryPriorityFeaturesEXT features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PRIORITY_FEATURES_EXT, &pageable, VK_TRUE};
    struct harness harness;
    harness_open(&harness, &(struct harness_options){
                               .validation = VALIDATION_BELOW,
                               .device_next = &features,
                               .device_extensions =
                                   NAMES("VK_EXT_memory_priority", "VK_EXT_pageable_device_local_memory")});
    VkDeviceMemory memories[8];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        VkMemoryPriorityAllocateInfoEXT priority = {VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT, NULL,
                                                    (float)(i % 2)};
        assert_vk(memory_try_allocate(&harness, KIB, 0, &priority, &memories[i]));
    }
    assert_int_equal(harness_totals(&harness).blockCount, 2);
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        DEVICE_PROC(&harness, vkSetDeviceMemoryPriorityEXT)(harness.device, memories[i], 0.75f);
        vkFreeMemory(harness.device, memories[i], NULL);
    }
    close_having_pooled(&harness);
}

static void a_sparse_buffer_writes_to_the_pages_that_were_bound(void **state)
{
    (void)state;
    skip_sparse_in_wine32();
    VkPhysicalDeviceFeatures2 features = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
    struct harness harness;
    assert_vk(harness_create_instance(
        &harness, &(struct harness_options){.validation = VALIDATION_BELOW,
                                            .device_next = &features,
                                            .extra_queue_flags = VK_QUEUE_SPARSE_BINDING_BIT}));
    vkGetPhysicalDeviceFeatures2(harness.physical_device, &features);
    if (!features.features.sparseBinding) {
        harness_close(&harness);
        skip_because("the driver lacks sparse binding, which Debian 13's lavapipe has");
    }
    assert_vk(harness_create_device(&harness));

    const VkDeviceSize page = 64 * KIB;
    VkSparseMemoryBind binds[8];
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT,
                               .size = COUNT_OF(binds) * page,
                               .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkSparseBufferMemoryBindInfo list = {.bindCount = COUNT_OF(binds), .pBinds = binds};
    assert_vk(vkCreateBuffer(harness.device, &info, NULL, &list.buffer));
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(harness.device, list.buffer, &needs);
    assert_int_equal(page % needs.alignment, 0);
    uint32_t type = memory_type_find(&harness, needs.memoryTypeBits, MEMORY_HOST);
    for (size_t i = COUNT_OF(binds); i-- > 0;)
        binds[i] = (VkSparseMemoryBind){i * page, page, memory_allocate(&harness, page, type), 0, 0};
    VkBindSparseInfo batch = {
        .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &list};
    assert_vk(sparse_bind(&harness, &batch));

    VkCommandBuffer commands = commands_begin(&harness);
    for (uint32_t i = 0; i < COUNT_OF(binds); i++)
        vkCmdFillBuffer(commands, list.buffer, i * page, page, i + 1);
    commands_run(&harness, commands);
    for (size_t i = 0; i < COUNT_OF(binds) && harness_can_check_device_writes(); i++) {
        const uint32_t *words = memory_map(&harness, binds[i].memory);
        for (size_t word = 0; word < page / sizeof *words; word++)
            assert_int_equal(words[word], i + 1);
    }
    vkDestroyBuffer(harness.device, list.buffer, NULL);
    for (size_t i = 0; i < COUNT_OF(binds); i++)
        vkFreeMemory(harness.device, binds[i].memory, NULL);
    close_having_pooled(&harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(private_data_and_names_stay_with_their_allocation),
        cmocka_unit_test(map2_sees_what_map_wrote),
        cmocka_unit_test(priorities_can_be_given_and_changed),
        cmocka_unit_test(a_sparse_buffer_writes_to_the_pages_that_were_bound),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
