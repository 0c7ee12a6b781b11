// Lost allocations, where it takes the simulated GPU to show.
#include "tests/extension/client.h"

#define UNIT (64 * KIB)

static VkDeviceMemory make_lost(VkMemoryPoolVMA pool)
{
    VkDeviceMemory memory = allocate(UNIT, OPTIONS(.flags = LOSABLE | DEDICATED, .pool = pool));
    vma.SetFrameIndex(device, 100);
    assert_vk(vma.MakeAllocationsLost(device, pool, NULL));
    require(is_lost(memory));
    return memory;
}

static void the_rarer_routes_take_a_lost_allocation_too(void **state)
{
    (void)state;
    VkPhysicalDeviceVulkan13Features features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .privateData = VK_TRUE};
    client_open_with(&(struct rig_options){
        .profile = "discrete",
        .harness = {.instance_extensions = NAMES("VK_EXT_debug_utils"),
                    .device_extensions = NAMES("VK_KHR_external_memory_fd", "VK_EXT_memory_priority",
                                               "VK_EXT_pageable_device_local_memory"),
                    .device_next = &features}});
    VkDeviceMemory memory = make_lost(VK_NULL_HANDLE);
    VkDeviceSize committed = 1;
    vkGetDeviceMemoryCommitment(device, memory, &committed);
    assert_int_equal(committed, 0);
    VkDeviceMemoryOpaqueCaptureAddressInfo address = {
        VK_STRUCTURE_TYPE_DEVICE_MEMORY_OPAQUE_CAPTURE_ADDRESS_INFO, NULL, memory};
    assert_int_equal(vkGetDeviceMemoryOpaqueCaptureAddress(device, &address), 0);
    DEVICE_PROC(&rig.harness, vkSetDeviceMemoryPriorityEXT)(device, memory, 1);
    VkMemoryGetFdInfoKHR export = {VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, NULL, memory,
                                   VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    int fd = -1;
    stderr_capture_begin();
    assert_result(DEVICE_PROC(&rig.harness, vkGetMemoryFdKHR)(device, &export, &fd),
                  VK_ERROR_ALLOCATION_LOST_VMA);
    assert_logged("exported");

    VkDebugUtilsObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                          VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)memory, "gone"};
    assert_vk(DEVICE_PROC(&rig.harness, vkSetDebugUtilsObjectNameEXT)(device, &name));
    assert_string_equal(info_of(memory).pName, "gone");
    VkDebugUtilsMessengerCallbackDataEXT message = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
        .pMessage = "",
        .objectCount = 1,
        .pObjects = &name};
    PFN_vkSubmitDebugUtilsMessageEXT submit = (PFN_vkSubmitDebugUtilsMessageEXT)vkGetInstanceProcAddr(
        rig.harness.instance, "vkSubmitDebugUtilsMessageEXT");
    submit(rig.harness.instance, VK_DEBUG_UTILS_MESSAGE_SEVERITY_VERBOSE_BIT_EXT,
           VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT, &message);

    VkPrivateDataSlot slot;
    uint64_t value = 0;
    assert_vk(vkCreatePrivateDataSlot(
        device, &(VkPrivateDataSlotCreateInfo){.sType = VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO},
        NULL, &slot));
    assert_vk(vkSetPrivateData(device, VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)memory, slot, 7));
    vkGetPrivateData(device, VK_OBJECT_TYPE_DEVICE_MEMORY, (uint64_t)memory, slot, &value);
    assert_int_equal(value, 7);
    FREE(memory);
    vkDestroyPrivateDataSlot(device, slot, NULL);
}

static void a_sparse_bind_of_a_lost_allocation_is_refused(void **state)
{
    (void)state;
    rig = (struct rig){0};
    rig_open_sparse(&rig, (struct rig_options){.profile = "discrete"});
    client_attach();
    VkDeviceMemory memory = make_lost(pool_open(POOL_INFO(.flags = 0)));
    VkBuffer buffer = rig_sparse_buffer_create(&rig, UNIT);
    stderr_capture_begin();
    assert_result(rig_sparse_bind(&rig, buffer, (VkSparseMemoryBind){.size = UNIT, .memory = memory}),
                  VK_ERROR_ALLOCATION_LOST_VMA);
    assert_logged("lost");
    assert_int_equal(rig_calls(&rig, TEST_GPU_BIND_SPARSE), 0);
    vma.DestroyBuffer(device, buffer, memory, NULL);
}

static void a_cache_can_be_bounded_by_the_budget(void **state)
{
    (void)state;
    client_open_profile("discrete", "{\"block_size\": \"16MiB\"}");
    const void *options = OPTIONS(.flags = LOSABLE | EVICTING | VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA);
    VkDeviceMemory memories[60];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        vma.SetFrameIndex(device, i);
        assert_vk(
            memory_try_allocate(&rig.harness, i % 2 ? 3 * MIB : 12 * MIB, WINDOW, options, &memories[i]));
        assert_true(heap_budget(2).usage <= heap_budget(2).budget);
    }
    assert_true(is_lost(memories[0]) && !is_lost(memories[50]));
    free_all(memories, COUNT_OF(memories));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(the_rarer_routes_take_a_lost_allocation_too),
        CLIENT_TEST(a_sparse_bind_of_a_lost_allocation_is_refused),
        CLIENT_TEST(a_cache_can_be_bounded_by_the_budget),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
