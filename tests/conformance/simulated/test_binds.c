// Every way to bind pooled memory. The test GPU ends the test if a pooled handle reaches it.
#include <string.h>

#include "tests/gpu/rig.h"

#define PAGE ((VkDeviceSize)TEST_GPU_SPARSE_PAGE)

// Pooled memory that does not start its block, so that a forgotten offset shows.
struct inner_memory {
    VkDeviceMemory before, memory;
    VkDeviceMemory block;
    VkDeviceSize offset;
};

static struct inner_memory inner_memory_create(const struct rig *rig, VkDeviceSize size)
{
    uint32_t type = memory_type_find(&rig->harness, UINT32_MAX, MEMORY_DEVICE);
    struct inner_memory inner = {.before = memory_allocate(&rig->harness, size, type)};
    inner.memory = memory_allocate(&rig->harness, size, type);
    VkBuffer probe = rig_buffer_bind(rig, inner.memory, 0, size);
    struct test_gpu_binding binding = rig_locate(rig, (uint64_t)probe);
    vkDestroyBuffer(rig->device, probe, NULL);
    inner.block = binding.memory;
    inner.offset = binding.offset;
    require(inner.offset > 0);
    return inner;
}

static void inner_memory_destroy(const struct rig *rig, const struct inner_memory *inner)
{
    vkFreeMemory(rig->device, inner->before, NULL);
    vkFreeMemory(rig->device, inner->memory, NULL);
}

static void assert_bound_at(const struct rig *rig, uint64_t resource, const struct inner_memory *inner,
                            VkDeviceSize offset)
{
    struct test_gpu_binding binding = rig_locate(rig, resource);
    assert_true(binding.memory == inner->block);
    assert_int_equal(binding.offset, inner->offset + offset);
}

static void a_long_batch_mixes_pooled_and_unpooled_memory(void **state)
{
    (void)state;
    enum {
        COUNT = 100
    };
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.device_extensions = NAMES("VK_KHR_bind_memory2")});
    struct inner_memory inner = inner_memory_create(&rig, COUNT * KIB);
    VkDeviceMemory unpooled;
    assert_vk(memory_try_allocate(&rig.harness, COUNT * KIB, 0,
                                  &(VkBaseInStructure){.sType = RIG_UNKNOWN_STRUCTURE}, &unpooled));
    VkBindBufferMemoryInfo infos[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        infos[i] = (VkBindBufferMemoryInfo){VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, NULL,
                                            buffer_create(&rig.harness, KIB, 0),
                                            i % 3 ? inner.memory : unpooled, i * KIB};
    assert_vk(vkBindBufferMemory2(rig.device, 1, infos));
    assert_vk(DEVICE_PROC(&rig.harness, vkBindBufferMemory2KHR)(rig.device, COUNT - 1, infos + 1));
    for (size_t i = 0; i < COUNT; i++) {
        assert_true(infos[i].memory == (i % 3 ? inner.memory : unpooled) && infos[i].memoryOffset == i * KIB);
        assert_bound_at(&rig, (uint64_t)infos[i].buffer,
                        i % 3 ? &inner : &(struct inner_memory){.block = unpooled}, i * KIB);
        vkDestroyBuffer(rig.device, infos[i].buffer, NULL);
    }
    vkFreeMemory(rig.device, unpooled, NULL);
    inner_memory_destroy(&rig, &inner);
    rig_close(&rig);
}

static void each_bind_of_a_batch_gets_its_own_status(void **state)
{
    (void)state;
    enum {
        COUNT = 40,
        FAILING = 1
    };
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.device_extensions =
                                             NAMES("VK_KHR_maintenance6", "VK_KHR_bind_memory2")});
    struct inner_memory inner = inner_memory_create(&rig, COUNT * 4 * KIB + PAGE);
    VkResult results[COUNT];
    VkBindMemoryStatusKHR statuses[COUNT];
    VkBindImageMemoryInfo infos[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        results[i] = VK_RESULT_MAX_ENUM;
        statuses[i] = (VkBindMemoryStatusKHR){VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS_KHR, NULL, &results[i]};
        infos[i] = (VkBindImageMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &statuses[i],
                                           image_create(&rig.harness, 4, 4, VK_IMAGE_TILING_OPTIMAL),
                                           inner.memory, i * 4 * KIB};
        rig_image_needs(&rig, infos[i].image);
    }
    rig.gpu->inject(rig.device, TEST_GPU_BIND, FAILING + 1, 1, VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_result(DEVICE_PROC(&rig.harness, vkBindImageMemory2KHR)(rig.device, COUNT, infos),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    for (size_t i = 0; i < COUNT; i++) {
        assert_result(results[i], i == FAILING ? VK_ERROR_OUT_OF_DEVICE_MEMORY : VK_SUCCESS);
        if (i != FAILING)
            assert_bound_at(&rig, (uint64_t)infos[i].image, &inner, i * 4 * KIB);
        vkDestroyImage(rig.device, infos[i].image, NULL);
    }
    inner_memory_destroy(&rig, &inner);
    rig_close(&rig);
}

static void a_bind_that_the_layer_refuses_has_a_status_and_spares_the_others(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness = {.config = "{\"log_level\": \"off\"}",
                                                     .device_extensions = NAMES("VK_KHR_maintenance6")}});
    struct inner_memory inner = inner_memory_create(&rig, 7 * PAGE);
    VkResult results[3];
    VkBindMemoryStatusKHR statuses[3];
    VkBindBufferMemoryInfo infos[3];
    for (size_t i = 0; i < 3; i++) {
        RIG_SETTINGS(&rig, .buffer_alignment = i == 1 ? 4 * PAGE : 0);
        results[i] = VK_RESULT_MAX_ENUM;
        statuses[i] = (VkBindMemoryStatusKHR){VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS_KHR, NULL, &results[i]};
        infos[i] = (VkBindBufferMemoryInfo){VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, &statuses[i],
                                            buffer_create(&rig.harness, KIB, 0), inner.memory, 0};
        rig_buffer_needs(&rig, infos[i].buffer);
    }
    require(inner.offset % (4 * PAGE));
    assert_result(vkBindBufferMemory2(rig.device, 3, infos), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    for (size_t i = 0; i < 3; i++) {
        assert_result(results[i], i == 1 ? VK_ERROR_OUT_OF_DEVICE_MEMORY : VK_SUCCESS);
        assert_int_equal(rig_locate(&rig, (uint64_t)infos[i].buffer).memory != VK_NULL_HANDLE, i != 1);
        vkDestroyBuffer(rig.device, infos[i].buffer, NULL);
    }
    inner_memory_destroy(&rig, &inner);
    rig_close(&rig);
}

static void each_plane_of_a_disjoint_image_has_its_own_memory(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    VkImageCreateInfo info = rig_image_info(16, 16);
    info.format = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM;
    info.flags = VK_IMAGE_CREATE_DISJOINT_BIT;
    VkFormatProperties format;
    vkGetPhysicalDeviceFormatProperties(rig.harness.physical_device, info.format, &format);
    if (!(format.optimalTilingFeatures & VK_FORMAT_FEATURE_DISJOINT_BIT)) {
        rig_close(&rig);
        skip_because("the driver lacks disjoint images, which Debian 13's lavapipe has");
    }
    VkImage image = rig_image_create(&rig, &info);
    struct inner_memory inners[2];
    VkBindImagePlaneMemoryInfo planes[2];
    VkBindImageMemoryInfo binds[2];
    for (uint32_t i = 0; i < 2; i++) {
        VkImagePlaneMemoryRequirementsInfo plane = {VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO,
                                                    NULL, VK_IMAGE_ASPECT_PLANE_0_BIT << i};
        VkMemoryRequirements2 needs = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
        vkGetImageMemoryRequirements2(rig.device,
                                      &(VkImageMemoryRequirementsInfo2){
                                          VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, &plane, image},
                                      &needs);
        inners[i] = inner_memory_create(&rig, needs.memoryRequirements.size);
        planes[i] = (VkBindImagePlaneMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO, NULL,
                                                 plane.planeAspect};
        binds[i] = (VkBindImageMemoryInfo){VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &planes[i], image,
                                           inners[i].memory, 0};
    }
    assert_vk(vkBindImageMemory2(rig.device, 2, binds));
    assert_bound_at(&rig, (uint64_t)image, &inners[1], 0);
    vkDestroyImage(rig.device, image, NULL);
    inner_memory_destroy(&rig, &inners[0]);
    inner_memory_destroy(&rig, &inners[1]);
    rig_close(&rig);
}

// The test GPU stands in for the swapchain, which a test has no window for.
static void a_swapchain_bind_has_no_memory_and_passes(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    VkBindImageMemorySwapchainInfoKHR swapchain = {
        .sType = VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR, .swapchain = TEST_GPU_SWAPCHAIN};
    struct inner_memory inner = inner_memory_create(&rig, PAGE);
    VkBindImageMemoryInfo binds[2] = {
        {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, &swapchain,
         image_create(&rig.harness, 4, 4, VK_IMAGE_TILING_OPTIMAL), VK_NULL_HANDLE, 0},
        {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL,
         image_create(&rig.harness, 4, 4, VK_IMAGE_TILING_OPTIMAL), inner.memory, 0},
    };
    uint64_t before = rig_calls(&rig, TEST_GPU_BIND);
    assert_vk(vkBindImageMemory2(rig.device, 2, binds));
    assert_int_equal(rig_calls(&rig, TEST_GPU_BIND), before + 2);
    assert_bound_at(&rig, (uint64_t)binds[1].image, &inner, 0);
    vkDestroyImage(rig.device, binds[0].image, NULL);
    vkDestroyImage(rig.device, binds[1].image, NULL);
    inner_memory_destroy(&rig, &inner);
    rig_close(&rig);
}

static void sparse_binds_of_all_three_kinds_reach_the_right_pages(void **state)
{
    (void)state;
    struct rig rig;
    rig_open_sparse(&rig, (struct rig_options){0});
    struct inner_memory inner = inner_memory_create(&rig, 4 * PAGE);
    VkBuffer buffer = rig_sparse_buffer_create(&rig, 2 * PAGE);
    VkImageCreateInfo info = rig_image_info(128, 128);
    info.flags = VK_IMAGE_CREATE_SPARSE_BINDING_BIT;
    VkImage opaque = rig_image_create(&rig, &info);
    info.flags |= VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT;
    VkImage tiled = rig_image_create(&rig, &info);
    assert_int_equal(rig_buffer_needs(&rig, buffer).size, 2 * PAGE);
    assert_int_equal(rig_image_needs(&rig, opaque).size,
                     rig_locate(&rig, (uint64_t)opaque).requirements.size);
    rig_image_needs(&rig, tiled);

    const VkSparseMemoryBind pages[] = {{0, PAGE, inner.memory, PAGE, 0},
                                        {PAGE, PAGE, inner.memory, 0, 0},
                                        {0, PAGE, inner.memory, 2 * PAGE, 0}};
    const VkSparseImageMemoryBind tile = {.subresource.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT,
                                          .extent = info.extent,
                                          .memory = inner.memory,
                                          .memoryOffset = 3 * PAGE};
    const VkBindSparseInfo batches[] = {
        {.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
         .bufferBindCount = 1,
         .pBufferBinds = &(VkSparseBufferMemoryBindInfo){buffer, 2, pages}},
        {.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
         .imageOpaqueBindCount = 1,
         .pImageOpaqueBinds = &(VkSparseImageOpaqueMemoryBindInfo){opaque, 1, &pages[2]},
         .imageBindCount = 1,
         .pImageBinds = &(VkSparseImageMemoryBindInfo){tiled, 1, &tile}},
    };
    assert_vk(vkQueueBindSparse(rig.harness.queue, 2, batches, VK_NULL_HANDLE));
    assert_vk(vkQueueWaitIdle(rig.harness.queue));
    assert_bound_at(&rig, (uint64_t)opaque, &inner, 2 * PAGE);
    assert_bound_at(&rig, (uint64_t)tiled, &inner, 3 * PAGE);

    VkCommandBuffer commands = commands_begin(&rig.harness);
    vkCmdFillBuffer(commands, buffer, 0, PAGE, 0x11111111);
    vkCmdFillBuffer(commands, buffer, PAGE, PAGE, 0x22222222);
    commands_run(&rig.harness, commands);
    VkBuffer view = rig_buffer_bind(&rig, inner.memory, 0, 2 * PAGE);
    assert_true(rig_device_holds(&rig, view, 0, PAGE, 0x22) &&
                rig_device_holds(&rig, view, PAGE, PAGE, 0x11));
    assert_vk(rig_sparse_bind(&rig, buffer, (VkSparseMemoryBind){.size = 2 * PAGE}));
    assert_true(rig_locate(&rig, (uint64_t)buffer).memory == VK_NULL_HANDLE);
    vkDestroyBuffer(rig.device, view, NULL);
    vkDestroyBuffer(rig.device, buffer, NULL);
    vkDestroyImage(rig.device, opaque, NULL);
    vkDestroyImage(rig.device, tiled, NULL);
    inner_memory_destroy(&rig, &inner);
    rig_close(&rig);
}

static void sparse_pages_that_are_larger_than_any_probed_alignment_fit(void **state)
{
    (void)state;
    struct rig rig;
    rig_open_sparse(&rig, (struct rig_options){0});
    VkDeviceMemory memories[8];
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        memories[i] = memory_allocate(&rig.harness, 5 * PAGE + 4 * KIB, 0);
    RIG_SETTINGS(&rig, .buffer_alignment = 4 * PAGE);
    VkBuffer buffer = rig_sparse_buffer_create(&rig, 4 * PAGE);
    assert_int_equal(rig_buffer_needs(&rig, buffer).alignment, 4 * PAGE);
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        assert_vk(rig_sparse_bind(&rig, buffer, (VkSparseMemoryBind){0, 4 * PAGE, memories[i], 0, 0}));
    vkDestroyBuffer(rig.device, buffer, NULL);
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        vkFreeMemory(rig.device, memories[i], NULL);
    rig_close(&rig);
}

// Leaves the next allocation at an awkward offset.
static VkDeviceMemory allocate_after_scrap(const struct rig *rig, VkDeviceSize size, VkDeviceMemory *scrap)
{
    *scrap = memory_allocate(&rig->harness, 300, 0);
    VkDeviceMemory memory = memory_allocate(&rig->harness, size, 0);
    assert_true(rig_is_pooled(rig, memory));
    return memory;
}

static void a_video_session_binds_pooled_memory(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.device_extensions = NAMES("VK_KHR_video_queue")});
    VkVideoSessionKHR session;
    VkVideoSessionCreateInfoKHR info = {.sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_CREATE_INFO_KHR};
    assert_vk(DEVICE_PROC(&rig.harness, vkCreateVideoSessionKHR)(rig.device, &info, NULL, &session));
    VkVideoSessionMemoryRequirementsKHR needs[2] = {
        {.sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_MEMORY_REQUIREMENTS_KHR},
        {.sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_MEMORY_REQUIREMENTS_KHR}};
    uint32_t count = 0;
    assert_vk(
        DEVICE_PROC(&rig.harness, vkGetVideoSessionMemoryRequirementsKHR)(rig.device, session, &count, NULL));
    require(count == 2);
    assert_vk(DEVICE_PROC(&rig.harness, vkGetVideoSessionMemoryRequirementsKHR)(rig.device, session, &count,
                                                                                needs));
    VkDeviceMemory scraps[2];
    VkBindVideoSessionMemoryInfoKHR binds[2];
    for (size_t i = 0; i < 2; i++) {
        VkDeviceSize size = needs[i].memoryRequirements.size;
        binds[i] = (VkBindVideoSessionMemoryInfoKHR){
            VK_STRUCTURE_TYPE_BIND_VIDEO_SESSION_MEMORY_INFO_KHR, NULL, needs[i].memoryBindIndex,
            allocate_after_scrap(&rig, size, &scraps[i]),         0,    size};
    }
    assert_vk(DEVICE_PROC(&rig.harness, vkBindVideoSessionMemoryKHR)(rig.device, session, 2, binds));
    assert_true(rig_locate(&rig, (uint64_t)session).offset > 0);
    DEVICE_PROC(&rig.harness, vkDestroyVideoSessionKHR)(rig.device, session, NULL);
    for (size_t i = 0; i < 2; i++) {
        vkFreeMemory(rig.device, binds[i].memory, NULL);
        vkFreeMemory(rig.device, scraps[i], NULL);
    }
    rig_close(&rig);
}

static void an_nvidia_acceleration_structure_binds_pooled_memory(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.device_extensions = NAMES("VK_NV_ray_tracing")});
    VkAccelerationStructureCreateInfoNV info = {.sType =
                                                    VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_NV};
    VkAccelerationStructureMemoryRequirementsInfoNV query = {
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_INFO_NV};
    assert_vk(DEVICE_PROC(&rig.harness, vkCreateAccelerationStructureNV)(rig.device, &info, NULL,
                                                                         &query.accelerationStructure));
    VkMemoryRequirements2 needs = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    DEVICE_PROC(&rig.harness, vkGetAccelerationStructureMemoryRequirementsNV)(rig.device, &query, &needs);
    VkDeviceMemory scrap;
    VkBindAccelerationStructureMemoryInfoNV bind = {
        .sType = VK_STRUCTURE_TYPE_BIND_ACCELERATION_STRUCTURE_MEMORY_INFO_NV,
        .accelerationStructure = query.accelerationStructure,
        .memory = allocate_after_scrap(&rig, needs.memoryRequirements.size, &scrap)};
    assert_vk(DEVICE_PROC(&rig.harness, vkBindAccelerationStructureMemoryNV)(rig.device, 1, &bind));
    assert_true(rig_locate(&rig, (uint64_t)query.accelerationStructure).offset > 0);
    DEVICE_PROC(&rig.harness, vkDestroyAccelerationStructureNV)
    (rig.device, query.accelerationStructure, NULL);
    vkFreeMemory(rig.device, bind.memory, NULL);
    vkFreeMemory(rig.device, scrap, NULL);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_long_batch_mixes_pooled_and_unpooled_memory),
        cmocka_unit_test(each_bind_of_a_batch_gets_its_own_status),
        cmocka_unit_test(a_bind_that_the_layer_refuses_has_a_status_and_spares_the_others),
        cmocka_unit_test(each_plane_of_a_disjoint_image_has_its_own_memory),
        cmocka_unit_test(a_swapchain_bind_has_no_memory_and_passes),
        cmocka_unit_test(sparse_binds_of_all_three_kinds_reach_the_right_pages),
        cmocka_unit_test(sparse_pages_that_are_larger_than_any_probed_alignment_fit),
        cmocka_unit_test(a_video_session_binds_pooled_memory),
        cmocka_unit_test(an_nvidia_acceleration_structure_binds_pooled_memory),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
