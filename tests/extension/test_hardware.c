// What only the simulated GPU shows: the choice among memory types, and what reaches the driver.
#include "tests/extension/client.h"

#define VISIBLE VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
#define ON_DEVICE .usage = VK_MEMORY_USAGE_DEVICE_VMA
#define UPLOAD .usage = VK_MEMORY_USAGE_UPLOAD_VMA
#define READBACK .usage = VK_MEMORY_USAGE_READBACK_VMA

static uint32_t type_for(const VkMemoryUsageInfoVMA *usage)
{
    uint32_t type = UINT32_MAX;
    assert_vk(vma.FindMemoryType(device, usage, &type));
    return type;
}

static uint32_t type_for_buffer(VkBufferUsageFlags uses, const VkMemoryUsageInfoVMA *usage)
{
    uint32_t type = UINT32_MAX;
    assert_vk(vma.FindBufferMemoryType(device, BUFFER_INFO(KIB, uses), usage, &type));
    return type;
}

static void usage_and_flags_choose_the_type_on_a_discrete_gpu(void **state)
{
    (void)state;
    client_open_profile("discrete", NULL);
    assert_int_equal(type_for(USAGE(ON_DEVICE)), VIDEO);
    assert_int_equal(type_for(USAGE(UPLOAD)), SYSTEM);
    assert_int_equal(type_for(USAGE(READBACK)), SYSTEM_CACHED);
    assert_int_equal(type_for(USAGE(.usage = VK_MEMORY_USAGE_TRANSIENT_VMA)), VIDEO);
    assert_int_equal(type_for(USAGE(ON_DEVICE, .preferredFlags = VISIBLE)), WINDOW);
    assert_int_equal(type_for(USAGE(ON_DEVICE, .avoidedFlags = MEMORY_DEVICE)), SYSTEM);
    assert_int_equal(type_for(USAGE(UPLOAD, .preferredFlags = MEMORY_DEVICE)), WINDOW);
    assert_int_equal(type_for(USAGE(ON_DEVICE, .memoryTypeBits = ~1U)), WINDOW);
    assert_int_equal(type_for(USAGE(.requiredFlags = VISIBLE | MEMORY_DEVICE)), WINDOW);
    assert_int_equal(type_for_buffer(VK_BUFFER_USAGE_TRANSFER_SRC_BIT, USAGE(UPLOAD)), SYSTEM);
    assert_int_equal(type_for_buffer(VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT, USAGE(UPLOAD)), WINDOW);
    assert_int_equal(type_for_buffer(VK_BUFFER_USAGE_STORAGE_BUFFER_BIT, USAGE(READBACK)), SYSTEM_CACHED);

    uint32_t type = UINT32_MAX;
    VkImageCreateInfo image = rig_image_info(64, 64);
    assert_vk(vma.FindImageMemoryType(device, &image, USAGE(UPLOAD), &type));
    assert_int_equal(type, WINDOW);
    assert_result(vma.FindImageMemoryType(device, &image,
                                          USAGE(.requiredFlags = VK_MEMORY_PROPERTY_HOST_CACHED_BIT), &type),
                  VK_ERROR_FEATURE_NOT_PRESENT);
    assert_misuse(vma.FindMemoryType(device, USAGE(.usage = (VkMemoryUsageVMA)77), &type), "usage");
    assert_int_equal(rig_counters(&rig).live_resources, 0);
}

static void special_types_are_chosen_only_on_request(void **state)
{
    (void)state;
    client_open_profile("exotic", NULL);
    assert_int_equal(type_for(USAGE(ON_DEVICE)), 1);
    assert_int_equal(type_for(USAGE(.usage = VK_MEMORY_USAGE_TRANSIENT_VMA)), 2);
    assert_int_equal(type_for(USAGE(ON_DEVICE, .requiredFlags = VK_MEMORY_PROPERTY_PROTECTED_BIT)), 3);
}

static void creation_tries_the_next_type_that_the_resource_accepts(void **state)
{
    (void)state;
    client_open_profile("discrete", SMALL_VIDEO_HEAP "}");
    VkBuffer buffer;
    VkImage image;
    VkDeviceMemory memory;
    assert_vk(
        vma.CreateBuffer(device, BUFFER_INFO(8 * MIB, TRANSFERS), USAGE(ON_DEVICE), NULL, &buffer, &memory));
    assert_int_equal(info_of(memory).memoryTypeIndex, SYSTEM);
    vma.DestroyBuffer(device, buffer, memory, NULL);

    VkImageCreateInfo image_info = rig_image_info(2048, 1024);
    assert_result(vma.CreateImage(device, &image_info, USAGE(ON_DEVICE), NULL, &image, &memory),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    VkMemoryPoolVMA pool = pool_open(POOL_INFO(.flags = 0));
    assert_result(
        vma.CreateImage(device, &image_info, USAGE(.pNext = OPTIONS(.pool = pool)), NULL, &image, &memory),
        VK_ERROR_FEATURE_NOT_PRESENT);
    assert_true(!image && !memory);
    assert_int_equal(rig_counters(&rig).live_resources, 0);
}

static void a_resource_gets_the_dedicated_memory_or_rare_alignment_that_it_needs(void **state)
{
    (void)state;
    client_open_profile("discrete", NULL);
    VkDeviceMemory first = memory_allocate(&rig.harness, KIB, VIDEO);
    VkImageCreateInfo info = rig_image_info(16, 16);
    info.arrayLayers = TEST_GPU_ODD_LAYERS;
    VkImage image;
    VkDeviceMemory memory;
    assert_vk(vma.CreateImage(device, &info, USAGE(ON_DEVICE), NULL, &image, &memory));
    assert_int_equal(rig_locate(&rig, (uint64_t)image).offset % TEST_GPU_ODD_ALIGNMENT, 0);
    vma.DestroyImage(device, image, memory, NULL);

    RIG_SETTINGS(&rig, .prefers_dedicated = true);
    VkBuffer buffer;
    assert_vk(vma.CreateBuffer(device, BUFFER_INFO(KIB, TRANSFERS),
                               USAGE(UPLOAD, .pNext = OPTIONS(.flags = MAPPED, .pName = "own")), NULL,
                               &buffer, &memory));
    assert_int_equal(rig_describe(&rig, memory).dedicated_to, (uint64_t)buffer);
    VkAllocationInfoVMA described = info_of(memory);
    assert_int_equal(described.state,
                     VK_ALLOCATION_STATE_DEDICATED_BIT_VMA | VK_ALLOCATION_STATE_UNTOUCHED_BIT_VMA);
    assert_string_equal(described.pName, "own");
    assert_non_null(described.pMappedData);
    assert_ptr_equal(memory_map(&rig.harness, memory), described.pMappedData);
    vkUnmapMemory(device, memory);
    assert_true(rig_describe(&rig, memory).mapped);
    vma.ReleaseMappings(device);
    assert_false(rig_describe(&rig, memory).mapped);
    assert_vk(vma.RestoreMappings(device));
    assert_int_equal(device_statistics().untouchedCounts[VK_UNTOUCHED_REASON_DEDICATED_VMA], 1);
    vma.DestroyBuffer(device, buffer, memory, NULL);

    // A preference yields to options that need pooled memory; a requirement is met within them.
    const VkMemoryUsageInfoVMA *losable = USAGE(.pNext = OPTIONS(.flags = LOSABLE));
    const VkMemoryUsageInfoVMA *usages[] = {
        losable, USAGE(.pNext = OPTIONS(.flags = VK_ALLOCATION_CREATE_CAN_ALIAS_BIT_VMA))};
    for (size_t i = 0; i < COUNT_OF(usages); i++) {
        assert_vk(vma.CreateBuffer(device, BUFFER_INFO(KIB, TRANSFERS), usages[i], NULL, &buffer, &memory));
        assert_true(rig_is_pooled(&rig, memory));
        vma.DestroyBuffer(device, buffer, memory, NULL);
    }
    RIG_SETTINGS(&rig, .requires_dedicated = true);
    VkMemoryPoolVMA pool = pool_open(POOL_INFO(.flags = 0));
    usages[1] = USAGE(.pNext = OPTIONS(.pool = pool));
    for (size_t i = 0; i < COUNT_OF(usages); i++) {
        assert_vk(vma.CreateBuffer(device, BUFFER_INFO(KIB, TRANSFERS), usages[i], NULL, &buffer, &memory));
        assert_true(rig_is_pooled(&rig, memory));
        assert_int_equal(rig_describe(&rig, rig_locate(&rig, (uint64_t)buffer).memory).dedicated_to,
                         (uint64_t)buffer);
        assert_int_equal(pool_statistics(pool).statistics.blockCount, i);
        vma.DestroyBuffer(device, buffer, memory, NULL);
    }
    pool = pool_open(POOL_INFO(.blockSize = MIB));
    assert_misuse(vma.CreateBuffer(device, BUFFER_INFO(KIB, TRANSFERS), USAGE(.pNext = OPTIONS(.pool = pool)),
                                   NULL, &buffer, &memory),
                  "blockSize");
    FREE(first);
}

static struct test_gpu_memory block_behind(VkDeviceMemory memory)
{
    VkBuffer buffer = rig_buffer_bind(&rig, memory, 0, 64);
    struct test_gpu_memory block = rig_describe(&rig, rig_locate(&rig, (uint64_t)buffer).memory);
    vkDestroyBuffer(device, buffer, NULL);
    return block;
}

static void a_pool_gives_its_blocks_a_priority_and_a_chain(void **state)
{
    (void)state;
    VkPhysicalDeviceMemoryPriorityFeaturesEXT priorities = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PRIORITY_FEATURES_EXT, NULL, VK_TRUE};
    VkPhysicalDeviceVulkan12Features features = {.sType =
                                                     VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                 .pNext = &priorities,
                                                 .bufferDeviceAddress = VK_TRUE};
    client_open_with(&(struct rig_options){
        .profile = "discrete",
        .harness = {.device_extensions = NAMES("VK_EXT_memory_priority"), .device_next = &features}});
    VkExportMemoryAllocateInfo exported = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL,
                                           VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    VkMemoryPoolVMA pool =
        pool_open(POOL_INFO(.flags = VK_MEMORY_POOL_CREATE_PRIORITY_BIT_VMA, .priority = 0.25F,
                            .minBlockCount = 1, .pMemoryAllocateNext = &exported));
    for (VkFlags flags = 0; flags <= DEDICATED; flags++) {
        VkDeviceMemory memory = allocate(KIB, OPTIONS(.pool = pool, .flags = flags));
        struct test_gpu_memory block = block_behind(memory);
        assert_true(block.exported && block.priority == 0.25F);
        FREE(memory);
    }

    // The simulated GPU aborts if such a buffer is bound to memory without the flag.
    const VkMemoryUsageInfoVMA *usages[] = {
        USAGE(ON_DEVICE), USAGE(.pNext = OPTIONS(.pool = pool_open(POOL_INFO(.flags = 0))))};
    for (size_t i = 0; i < COUNT_OF(usages); i++) {
        VkBuffer buffer;
        VkDeviceMemory memory;
        assert_vk(vma.CreateBuffer(device, BUFFER_INFO(KIB, VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT),
                                   usages[i], NULL, &buffer, &memory));
        assert_true(block_behind(memory).flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT);
        vma.DestroyBuffer(device, buffer, memory, NULL);
    }
}

static void take_options_out_of_a_chain(enum harness_validation validation)
{
    client_open_with(&(struct rig_options){.profile = "plain", .harness = {.validation = validation}});
    VkMemoryAllocateFlagsInfo flags = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO};
    const VkAllocationCreateInfoVMA *options = OPTIONS(.pNext = &flags, .pUserData = &rig);
    VkExportMemoryAllocateInfo exported = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, options,
                                           VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    VkDeviceMemory memory = allocate(KIB, &exported);
    // The validation layer would report our structure, but it hides the handle.
    assert_true(validation == VALIDATION_BELOW || rig_describe(&rig, memory).exported);
    assert_ptr_equal(info_of(memory).pUserData, &rig);
    assert_ptr_equal(exported.pNext, options);
    assert_int_equal(device_statistics().untouchedCounts[VK_UNTOUCHED_REASON_EXTERNAL_VMA], 1);
    FREE(memory);
    exported.pNext = OPTIONS(.pool = pool_open(POOL_INFO(.flags = 0)));
    assert_misuse(allocation_result(KIB, &exported), "pool");
    assert_misuse(allocation_result(KIB, &(VkBaseInStructure){RIG_UNKNOWN_STRUCTURE, (const void *)options}),
                  "does not know");
}

static void options_are_taken_out_of_the_middle_of_an_unpooled_chain(void **state)
{
    take_options_out_of_a_chain(VALIDATION_BELOW);
    assert_int_equal(client_close(state), 0);
    take_options_out_of_a_chain(VALIDATION_OFF);
}

static void within_budget_stops_short_of_the_heap(void **state)
{
    (void)state;
    // Vulkan 1.0 keeps any driver's own budget out of reach.
    client_open_with(
        &(struct rig_options){.profile = "discrete", .harness = {.api_version = VK_API_VERSION_1_0}});
    const void *within = OPTIONS(.flags = VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA);
    VkDeviceSize budget = heap_budget(2).budget;
    assert_in_range(budget, 256 * MIB * 8 / 10, 256 * MIB * 8 / 10 + 1);
    VkDeviceMemory memories[3] = {VK_NULL_HANDLE};
    assert_result(memory_try_allocate(&rig.harness, budget + 1, WINDOW, within, &memories[0]),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_vk(memory_try_allocate(&rig.harness, budget - 100 * KIB, WINDOW, within, &memories[0]));
    assert_vk(memory_try_allocate(&rig.harness, 64 * KIB, WINDOW, within, &memories[1]));
    assert_true(heap_budget(2).usage <= budget);
    assert_true(rig_is_pooled(&rig, memories[1]));
    assert_result(memory_try_allocate(&rig.harness, 64 * KIB, WINDOW, within, &memories[2]),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
    memories[2] = memory_allocate(&rig.harness, 64 * KIB, WINDOW);
    free_all(memories, 3);
}

static void the_budget_is_the_drivers_if_it_has_one(void **state)
{
    (void)state;
    client_open_with(&(struct rig_options){.profile = "discrete",
                                           .harness = {.device_extensions = NAMES("VK_EXT_memory_budget")}});
    VkDeviceMemory memory = memory_allocate(&rig.harness, 5 * MIB, WINDOW);
    VkPhysicalDeviceMemoryBudgetPropertiesEXT told = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 properties = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, .pNext = &told};
    vkGetPhysicalDeviceMemoryProperties2(rig.harness.physical_device, &properties);
    assert_int_equal(heap_budget(2).budget, told.heapBudget[2]);
    assert_int_equal(heap_budget(2).usage, told.heapUsage[2]);
    FREE(memory);
}

static void a_failed_restore_leaves_everything_released(void **state)
{
    (void)state;
    client_open_profile("discrete", NULL);
    VkDeviceMemory memories[] = {allocate(MIB, OPTIONS(.flags = MAPPED | DEDICATED)),
                                 allocate(MIB, OPTIONS(.flags = MAPPED | DEDICATED))};
    vma.ReleaseMappings(device);
    RIG_SETTINGS(&rig, .map_room = MIB);
    assert_result(vma.RestoreMappings(device), VK_ERROR_MEMORY_MAP_FAILED);
    assert_true(!info_of(memories[0]).pMappedData && !info_of(memories[1]).pMappedData);
    assert_int_equal(rig_counters(&rig).mapped_bytes, 0);
    free_all(memories, 1);
    assert_vk(vma.RestoreMappings(device));
    assert_non_null(info_of(memories[1]).pMappedData);

    assert_result(allocation_result(MIB, OPTIONS(.flags = MAPPED | DEDICATED)), VK_ERROR_MEMORY_MAP_FAILED);
    assert_vk(memory_try_allocate(&rig.harness, KIB, VIDEO, OPTIONS(.flags = MAPPED), &memories[0]));
    assert_null(info_of(memories[0]).pMappedData);
    assert_misuse(vma.CopyToAllocation(device, memories[0], 0, 1, "x"), "host-visible");
    free_all(memories, 2);
}

static void copies_use_the_programs_own_mapping_of_unpooled_memory(void **state)
{
    (void)state;
    client_open_profile("mobile", "{\"block_size\": \"1MiB\"}");
    VkDeviceMemory memory = allocate(2 * MIB, NULL);
    require(!rig_is_pooled(&rig, memory));
    assert_vk(vma.CopyToAllocation(device, memory, 0, 4, "aaaa"));
    assert_false(rig_describe(&rig, memory).mapped);
    void *bytes = memory_map(&rig.harness, memory);
    assert_ptr_equal(info_of(memory).pMappedData, bytes);
    assert_vk(vma.CopyToAllocation(device, memory, 4, 4, "aaaa"));
    assert_true(device_reads(memory, 8, 'a'));
    vkUnmapMemory(device, memory);

    assert_vk(vkMapMemory(device, memory, MIB, KIB, 0, &bytes));
    stderr_capture_begin();
    assert_result(vma.CopyToAllocation(device, memory, 0, 4, "bbbb"), VK_ERROR_MEMORY_MAP_FAILED);
    assert_logged("only part");
    FREE(memory);
}

static void a_vulkan_1_0_program_can_create_resources_and_read_budgets(void **state)
{
    (void)state;
    client_open_with(&(struct rig_options){
        .profile = "discrete",
        .harness = {.api_version = VK_API_VERSION_1_0, .validation = VALIDATION_BELOW}});
    VkBuffer buffer;
    VkDeviceMemory memory;
    assert_vk(vma.CreateBuffer(device, BUFFER_INFO(MIB, TRANSFERS),
                               USAGE(ON_DEVICE, .pNext = OPTIONS(.flags = DEDICATED)), NULL, &buffer,
                               &memory));
    assert_int_equal(heap_budget(0).usage, MIB);
    vma.DestroyBuffer(device, buffer, memory, NULL);
}

static uint64_t frame_after_a_present(void)
{
    // With no swapchain, the driver has nothing to do.
    assert_vk(vkQueuePresentKHR(rig.harness.queue,
                                &(VkPresentInfoKHR){.sType = VK_STRUCTURE_TYPE_PRESENT_INFO_KHR}));
    uint64_t frame = UINT64_MAX;
    vma.GetFrameIndex(device, &frame);
    return frame;
}

static void presents_count_frames_until_the_program_does(void **state)
{
    (void)state;
    struct rig_options options = {.profile = "plain",
                                  .harness = {.instance_extensions = NAMES("VK_KHR_surface"),
                                              .device_extensions = NAMES("VK_KHR_swapchain")}};
    client_open_with(&options);
    VkDeviceMemory memory = allocate(KIB, OPTIONS(.flags = LOSABLE));
    for (uint64_t frame = 1; frame <= 3; frame++) {
        assert_int_equal(frame_after_a_present(), frame);
        assert_vk(vma.MakeAllocationsLost(device, VK_NULL_HANDLE, NULL));
        assert_int_equal(device_statistics().lostCount, frame == 3);
    }
    vma.SetFrameIndex(device, 40);
    assert_int_equal(frame_after_a_present(), 40);
    FREE(memory);
    harness_close(&rig.harness);

    options.harness.layer = LAYER_ON_UNAWARE;
    client_open_with(&options);
    assert_int_equal(frame_after_a_present(), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(usage_and_flags_choose_the_type_on_a_discrete_gpu),
        CLIENT_TEST(special_types_are_chosen_only_on_request),
        CLIENT_TEST(creation_tries_the_next_type_that_the_resource_accepts),
        CLIENT_TEST(a_resource_gets_the_dedicated_memory_or_rare_alignment_that_it_needs),
        CLIENT_TEST(a_pool_gives_its_blocks_a_priority_and_a_chain),
        CLIENT_TEST(options_are_taken_out_of_the_middle_of_an_unpooled_chain),
        CLIENT_TEST(within_budget_stops_short_of_the_heap),
        CLIENT_TEST(the_budget_is_the_drivers_if_it_has_one),
        CLIENT_TEST(a_failed_restore_leaves_everything_released),
        CLIENT_TEST(copies_use_the_programs_own_mapping_of_unpooled_memory),
        CLIENT_TEST(a_vulkan_1_0_program_can_create_resources_and_read_budgets),
        CLIENT_TEST(presents_count_frames_until_the_program_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
