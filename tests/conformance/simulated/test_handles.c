// The routes other than binds by which a memory handle travels, and driver handles of any value.
#include <string.h>
#include <unistd.h>

#include "tests/gpu/rig.h"

#define MEMORY_OBJECT VK_OBJECT_TYPE_DEVICE_MEMORY
#define MEMORY_REPORT_OBJECT VK_DEBUG_REPORT_OBJECT_TYPE_DEVICE_MEMORY_EXT
#define INSTANCE_PROC(rig, name) ((PFN_##name)vkGetInstanceProcAddr((rig)->harness.instance, #name))

static VkDeviceMemory allocate_unpooled(const struct rig *rig)
{
    VkDeviceMemory memory;
    assert_vk(memory_try_allocate(&rig->harness, KIB,
                                  memory_type_find(&rig->harness, UINT32_MAX, MEMORY_HOST),
                                  &(VkBaseInStructure){.sType = RIG_UNKNOWN_STRUCTURE}, &memory));
    return memory;
}

// The driver's allocation that `memory` is part of.
static struct test_gpu_memory block_describe(const struct rig *rig, VkDeviceMemory memory)
{
    VkBuffer buffer = rig_buffer_bind(rig, memory, 0, KIB);
    struct test_gpu_memory block = rig_describe(rig, rig_locate(rig, (uint64_t)buffer).memory);
    vkDestroyBuffer(rig->device, buffer, NULL);
    return block;
}

static void map2_shares_a_block(const struct harness *harness, const char *map_name, const char *unmap_name)
{
    PFN_vkMapMemory2KHR map = (PFN_vkMapMemory2KHR)harness_device_proc(harness, map_name);
    PFN_vkUnmapMemory2KHR unmap = (PFN_vkUnmapMemory2KHR)harness_device_proc(harness, unmap_name);
    struct bound_buffer buffers[2];
    for (int i = 0; i < 2; i++) {
        buffers[i] = bound_buffer_create(harness, KIB, MEMORY_HOST);
        memset((char *)buffers[i].mapped + 100, i + 1, 200);
        assert_vk(unmap(harness->device, &(VkMemoryUnmapInfoKHR){VK_STRUCTURE_TYPE_MEMORY_UNMAP_INFO_KHR,
                                                                 NULL, 0, buffers[i].memory}));
    }
    for (int i = 0; i < 2; i++) {
        void *bytes;
        assert_vk(map(harness->device,
                      &(VkMemoryMapInfoKHR){VK_STRUCTURE_TYPE_MEMORY_MAP_INFO_KHR, NULL, 0, buffers[i].memory,
                                            100, 200},
                      &bytes));
        assert_true(bytes_all_equal(bytes, 200, (uint8_t)(i + 1)));
        bound_buffer_destroy(harness, &buffers[i]);
    }
}

static void map2_works_as_an_extension(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.device_extensions = NAMES("VK_KHR_map_memory2")});
    map2_shares_a_block(&rig.harness, "vkMapMemory2KHR", "vkUnmapMemory2KHR");
    assert_int_equal(rig_calls(&rig, TEST_GPU_MAP_MEMORY), 1);

    VkDeviceMemory memory = allocate_unpooled(&rig);
    void *bytes;
    assert_vk(DEVICE_PROC(&rig.harness, vkMapMemory2KHR)(
        rig.device, &(VkMemoryMapInfoKHR){VK_STRUCTURE_TYPE_MEMORY_MAP_INFO_KHR, NULL, 0, memory, 0, KIB},
        &bytes));
    assert_true(rig_describe(&rig, memory).mapped);
    assert_vk(DEVICE_PROC(&rig.harness, vkUnmapMemory2KHR)(
        rig.device, &(VkMemoryUnmapInfoKHR){VK_STRUCTURE_TYPE_MEMORY_UNMAP_INFO_KHR, NULL, 0, memory}));
    assert_false(rig_describe(&rig, memory).mapped);
    vkFreeMemory(rig.device, memory, NULL);
    rig_close(&rig);
}

static void map2_works_as_vulkan_1_4(void **state)
{
    (void)state;
    const uint32_t version = VK_MAKE_API_VERSION(0, 1, 4, 0);
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.api_version = version});
    if (rig.harness.properties.apiVersion < version) {
        rig_close(&rig);
        skip_because("the driver lacks Vulkan 1.4, which Debian 13's lavapipe has");
    }
    map2_shares_a_block(&rig.harness, "vkMapMemory2", "vkUnmapMemory2");
    assert_int_equal(rig_calls(&rig, TEST_GPU_MAP_MEMORY), 1);
    rig_close(&rig);
}

static void priorities_and_address_flags_choose_a_compatible_block(void **state)
{
    (void)state;
    VkPhysicalDevicePageableDeviceLocalMemoryFeaturesEXT pageable = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PAGEABLE_DEVICE_LOCAL_MEMORY_FEATURES_EXT, NULL, VK_TRUE};
    VkPhysicalDeviceMemoryPriorityFeaturesEXT features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PRIORITY_FEATURES_EXT, &pageable, VK_TRUE};
    VkPhysicalDeviceVulkan12Features address = {.sType =
                                                    VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES,
                                                .pNext = &features,
                                                .bufferDeviceAddress = VK_TRUE};
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness = {.device_next = &address,
                                   .device_extensions = NAMES("VK_EXT_memory_priority",
                                                              "VK_EXT_pageable_device_local_memory")}});
    VkDeviceMemory memories[12];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL,
                                           i % 2 ? VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT : 0, 0};
        VkMemoryPriorityAllocateInfoEXT priority = {VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT,
                                                    &flags, (float)(i % 3) / 2};
        assert_vk(memory_try_allocate(&rig.harness, KIB, 0, &priority, &memories[i]));
        assert_true(rig_is_pooled(&rig, memories[i]));
        struct test_gpu_memory block = block_describe(&rig, memories[i]);
        assert_float_equal(block.priority, priority.priority, 0.125f);
        assert_int_equal(block.flags & flags.flags, flags.flags);
    }
    assert_in_range(rig_counters(&rig).live_allocations, 3, 6);

    // Lowering one allocation must not lower its neighbours.
    PFN_vkSetDeviceMemoryPriorityEXT set = DEVICE_PROC(&rig.harness, vkSetDeviceMemoryPriorityEXT);
    set(rig.device, memories[2], 0);
    assert_float_equal(block_describe(&rig, memories[8]).priority, 1, 0.125f);
    VkDeviceMemory unpooled = allocate_unpooled(&rig);
    VkDeviceMemory large = memory_allocate(&rig.harness, 200 * MIB, 0); // over half a block
    set(rig.device, unpooled, 0.75f);
    set(rig.device, large, 0.25f);
    assert_float_equal(rig_describe(&rig, unpooled).priority, 0.75f, 0);
    assert_float_equal(block_describe(&rig, large).priority, 0.25f, 0);
    vkFreeMemory(rig.device, unpooled, NULL);
    vkFreeMemory(rig.device, large, NULL);
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        vkFreeMemory(rig.device, memories[i], NULL);
    rig_close(&rig);
}

static float priority_of_dedicated_buffer(const struct rig *rig, float asked)
{
    VkMemoryPriorityAllocateInfoEXT priority = {VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT, NULL,
                                                asked};
    VkMemoryDedicatedAllocateInfo dedication = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, &priority,
                                                VK_NULL_HANDLE, buffer_create(&rig->harness, KIB, 0)};
    VkDeviceMemory memory;
    assert_vk(memory_try_allocate(&rig->harness, rig_buffer_needs(rig, dedication.buffer).size, 0,
                                  &dedication, &memory));
    assert_vk(vkBindBufferMemory(rig->device, dedication.buffer, memory, 0));
    float given = rig_describe(rig, rig_locate(rig, (uint64_t)dedication.buffer).memory).priority;
    vkDestroyBuffer(rig->device, dedication.buffer, NULL);
    vkFreeMemory(rig->device, memory, NULL);
    return given;
}

// VMA's blocks have the default priority, but its dedicated allocations have 0 unless the program sets one.
static void take_over_does_not_demote_resources_that_have_no_priority(void **state)
{
    (void)state;
    VkPhysicalDeviceMemoryPriorityFeaturesEXT features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PRIORITY_FEATURES_EXT, NULL, VK_TRUE};
    for (int on = 0; on < 2; on++) {
        struct rig rig;
        rig_open(&rig,
                 &(struct rig_options){.harness = {.config = on ? "{\"take_over\": true}" : NULL,
                                                   .device_next = &features,
                                                   .device_extensions = NAMES("VK_EXT_memory_priority")}});
        // Once in a new block, and once in a hole beside memory of each priority.
        VkDeviceMemory neighbours[2][3];
        for (size_t round = 0; round < 2; round++) {
            assert_float_equal(priority_of_dedicated_buffer(&rig, 0), on ? 0.5f : 0, 0);
            assert_float_equal(priority_of_dedicated_buffer(&rig, 1), 1, 0);
            for (size_t i = 0; i < 3; i++) {
                VkMemoryPriorityAllocateInfoEXT priority = {
                    VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT, NULL, (float)i / 2};
                assert_vk(memory_try_allocate(&rig.harness, KIB, 0, &priority, &neighbours[round][i]));
                assert_float_equal(block_describe(&rig, neighbours[round][i]).priority, priority.priority, 0);
            }
        }
        for (size_t i = 0; i < 6; i++)
            vkFreeMemory(rig.device, neighbours[i / 3][i % 3], NULL);
        rig_close(&rig);
    }
}

static void the_budget_shows_the_limit_and_what_is_held(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness = {.config = "{\"heap_limits\": {\"0\": \"64MiB\"}}",
                                                     .device_extensions = NAMES("VK_EXT_memory_budget")}});
    VkDeviceMemory memory = memory_allocate(&rig.harness, 3 * MIB, 0);
    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT};
    VkPhysicalDeviceMemoryProperties2 properties = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_PROPERTIES_2, .pNext = &budget};
    vkGetPhysicalDeviceMemoryProperties2(rig.harness.physical_device, &properties);
    assert_int_equal(budget.heapBudget[0], 64 * MIB);
    assert_in_range(budget.heapUsage[0], 3 * MIB, rig_counters(&rig).heap_bytes[0]);
    RIG_SETTINGS(&rig, .heap_room[0] = 32 * MIB);
    vkGetPhysicalDeviceMemoryProperties2(rig.harness.physical_device, &properties);
    assert_int_equal(budget.heapBudget[0], 32 * MIB);
    vkFreeMemory(rig.device, memory, NULL);
    rig_close(&rig);
}

static uint64_t private_data_get(const struct rig *rig, VkDeviceMemory memory, VkPrivateDataSlot slot)
{
    uint64_t data = UINT64_MAX;
    vkGetPrivateData(rig->device, MEMORY_OBJECT, (uint64_t)memory, slot, &data);
    return data;
}

static void private_data_belongs_to_one_allocation_and_one_slot(void **state)
{
    (void)state;
    VkPhysicalDeviceVulkan13Features features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .privateData = VK_TRUE};
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness = {.device_next = &features,
                                                     .device_extensions = NAMES("VK_EXT_private_data")}});
    VkPrivateDataSlotCreateInfo info = {.sType = VK_STRUCTURE_TYPE_PRIVATE_DATA_SLOT_CREATE_INFO};
    VkPrivateDataSlot slots[2];
    VkDeviceMemory memories[] = {memory_allocate(&rig.harness, KIB, 0), memory_allocate(&rig.harness, KIB, 0),
                                 allocate_unpooled(&rig)};
    for (size_t s = 0; s < 2; s++) {
        assert_vk(vkCreatePrivateDataSlot(rig.device, &info, NULL, &slots[s]));
        PFN_vkSetPrivateData set = s ? vkSetPrivateData : DEVICE_PROC(&rig.harness, vkSetPrivateDataEXT);
        for (size_t m = 0; m < COUNT_OF(memories); m++) {
            assert_int_equal(private_data_get(&rig, memories[m], slots[s]), 0);
            assert_vk(set(rig.device, MEMORY_OBJECT, (uint64_t)memories[m], slots[s], 99));
            assert_vk(set(rig.device, MEMORY_OBJECT, (uint64_t)memories[m], slots[s], 1 + 2 * m + s));
        }
    }
    for (size_t i = 0; i < 2 * COUNT_OF(memories); i++)
        assert_int_equal(private_data_get(&rig, memories[i / 2], slots[i % 2]), 1 + i);

    // Either handle may be issued again, and must come without its past.
    vkFreeMemory(rig.device, memories[0], NULL);
    memories[0] = memory_allocate(&rig.harness, KIB, 0);
    assert_int_equal(private_data_get(&rig, memories[0], slots[0]), 0);
    vkDestroyPrivateDataSlot(rig.device, slots[1], NULL);
    assert_vk(vkCreatePrivateDataSlot(rig.device, &info, NULL, &slots[1]));
    assert_int_equal(private_data_get(&rig, memories[1], slots[1]), 0);
    for (size_t m = 0; m < COUNT_OF(memories); m++)
        vkFreeMemory(rig.device, memories[m], NULL);
    vkDestroyPrivateDataSlot(rig.device, slots[0], NULL);
    vkDestroyPrivateDataSlot(rig.device, slots[1], NULL);
    rig_close(&rig);
}

static void names_and_tags_reach_the_driver_only_for_its_own_memory(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness = {.instance_extensions = NAMES("VK_EXT_debug_utils", "VK_EXT_debug_report"),
                                   .device_extensions = NAMES("VK_EXT_debug_marker")}});
    VkDeviceMemory memories[] = {memory_allocate(&rig.harness, KIB, 0), allocate_unpooled(&rig)};
    for (uint32_t unpooled = 0; unpooled < 2; unpooled++) {
        uint64_t object = (uint64_t)memories[unpooled];
        VkDebugUtilsObjectNameInfoEXT name = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                              MEMORY_OBJECT, object, "first"};
        VkDebugUtilsObjectTagInfoEXT tag = {
            VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_TAG_INFO_EXT, NULL, MEMORY_OBJECT, object, 1, 1, "x"};
        VkDebugMarkerObjectNameInfoEXT marker_name = {VK_STRUCTURE_TYPE_DEBUG_MARKER_OBJECT_NAME_INFO_EXT,
                                                      NULL, MEMORY_REPORT_OBJECT, object, "last"};
        VkDebugMarkerObjectTagInfoEXT marker_tag = {VK_STRUCTURE_TYPE_DEBUG_MARKER_OBJECT_TAG_INFO_EXT,
                                                    NULL,
                                                    MEMORY_REPORT_OBJECT,
                                                    object,
                                                    1,
                                                    1,
                                                    "x"};
        assert_vk(INSTANCE_PROC(&rig, vkSetDebugUtilsObjectNameEXT)(rig.device, &name));
        assert_int_equal(strcmp(block_describe(&rig, memories[unpooled]).name, "first") == 0, unpooled);
        name.pObjectName = NULL;
        assert_vk(DEVICE_PROC(&rig.harness, vkSetDebugUtilsObjectNameEXT)(rig.device, &name));
        assert_vk(DEVICE_PROC(&rig.harness, vkSetDebugUtilsObjectTagEXT)(rig.device, &tag));
        assert_vk(DEVICE_PROC(&rig.harness, vkDebugMarkerSetObjectNameEXT)(rig.device, &marker_name));
        assert_vk(DEVICE_PROC(&rig.harness, vkDebugMarkerSetObjectTagEXT)(rig.device, &marker_tag));
        struct test_gpu_memory block = block_describe(&rig, memories[unpooled]);
        assert_int_equal(strcmp(block.name, "last") == 0, unpooled);
        assert_int_equal(block.tags, 2 * unpooled);
        vkFreeMemory(rig.device, memories[unpooled], NULL);
    }
    rig_close(&rig);
}

static VkBool32 VKAPI_CALL utils_message_count(VkDebugUtilsMessageSeverityFlagBitsEXT severity,
                                               VkDebugUtilsMessageTypeFlagsEXT types,
                                               const VkDebugUtilsMessengerCallbackDataEXT *data, void *count)
{
    (void)severity, (void)types;
    *(int *)count += strcmp(data->pMessage, "utils") == 0;
    return VK_FALSE;
}

static VkBool32 VKAPI_CALL report_message_count(VkDebugReportFlagsEXT flags, VkDebugReportObjectTypeEXT type,
                                                uint64_t object, size_t location, int32_t code,
                                                const char *prefix, const char *message, void *count)
{
    (void)flags, (void)type, (void)object, (void)location, (void)code, (void)prefix;
    *(int *)count += strcmp(message, "report") == 0;
    return VK_FALSE;
}

static void messages_about_pooled_memory_are_delivered(void **state)
{
    (void)state;
    skip_on_windows("Wine would take the simulated GPU's memory handle for one of its own");
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.instance_extensions =
                                             NAMES("VK_EXT_debug_utils", "VK_EXT_debug_report")});
    VkInstance instance = rig.harness.instance;
    int utils_count = 0, report_count = 0;
    VkDebugUtilsMessengerCreateInfoEXT utils = {VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CREATE_INFO_EXT,
                                                NULL,
                                                0,
                                                VK_DEBUG_UTILS_MESSAGE_SEVERITY_WARNING_BIT_EXT,
                                                VK_DEBUG_UTILS_MESSAGE_TYPE_GENERAL_BIT_EXT,
                                                utils_message_count,
                                                &utils_count};
    VkDebugReportCallbackCreateInfoEXT report = {VK_STRUCTURE_TYPE_DEBUG_REPORT_CALLBACK_CREATE_INFO_EXT,
                                                 NULL, VK_DEBUG_REPORT_WARNING_BIT_EXT, report_message_count,
                                                 &report_count};
    VkDebugUtilsMessengerEXT messenger;
    VkDebugReportCallbackEXT callback;
    assert_vk(INSTANCE_PROC(&rig, vkCreateDebugUtilsMessengerEXT)(instance, &utils, NULL, &messenger));
    assert_vk(INSTANCE_PROC(&rig, vkCreateDebugReportCallbackEXT)(instance, &report, NULL, &callback));

    VkDeviceMemory memory = memory_allocate(&rig.harness, KIB, 0);
    VkDebugUtilsObjectNameInfoEXT object = {VK_STRUCTURE_TYPE_DEBUG_UTILS_OBJECT_NAME_INFO_EXT, NULL,
                                            MEMORY_OBJECT, (uint64_t)memory, NULL};
    VkDebugUtilsMessengerCallbackDataEXT data = {
        .sType = VK_STRUCTURE_TYPE_DEBUG_UTILS_MESSENGER_CALLBACK_DATA_EXT,
        .pMessage = "utils",
        .objectCount = 1,
        .pObjects = &object};
    INSTANCE_PROC(&rig, vkSubmitDebugUtilsMessageEXT)
    (instance, utils.messageSeverity, utils.messageType, &data);
    INSTANCE_PROC(&rig, vkDebugReportMessageEXT)
    (instance, report.flags, MEMORY_REPORT_OBJECT, (uint64_t)memory, 0, 0, "test", "report");
    assert_true(utils_count > 0 && report_count > 0);
    assert_true(object.objectHandle == (uint64_t)memory);
    vkFreeMemory(rig.device, memory, NULL);
    INSTANCE_PROC(&rig, vkDestroyDebugUtilsMessengerEXT)(instance, messenger, NULL);
    INSTANCE_PROC(&rig, vkDestroyDebugReportCallbackEXT)(instance, callback, NULL);
    rig_close(&rig);
}

struct memory_events {
    VkDeviceMemoryReportCallbackDataEXT events[16];
    size_t count;
};

static void VKAPI_CALL memory_event_record(const VkDeviceMemoryReportCallbackDataEXT *data, void *context)
{
    struct memory_events *log = context;
    if (log->count < COUNT_OF(log->events))
        log->events[log->count++] = *data;
}

static void memory_reports_name_only_handles_that_the_program_has(void **state)
{
    (void)state;
    struct memory_events log = {0};
    VkPhysicalDeviceDeviceMemoryReportFeaturesEXT features = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DEVICE_MEMORY_REPORT_FEATURES_EXT, NULL, VK_TRUE};
    VkDeviceDeviceMemoryReportCreateInfoEXT report = {
        VK_STRUCTURE_TYPE_DEVICE_DEVICE_MEMORY_REPORT_CREATE_INFO_EXT, &features, 0, memory_event_record,
        &log};
    struct rig rig;
    rig_open(&rig,
             &(struct rig_options){.harness = {.device_next = &report,
                                               .device_extensions = NAMES("VK_EXT_device_memory_report")}});
    VkDeviceMemory memories[] = {memory_allocate(&rig.harness, KIB, 0),
                                 memory_allocate(&rig.harness, KIB, 0)};
    vkFreeMemory(rig.device, memories[0], NULL);
    vkFreeMemory(rig.device, memories[1], NULL);
    rig_close(&rig);
    assert_int_equal(log.count, 4);
    for (size_t i = 0; i < 4; i++) {
        assert_int_equal(log.events[i].type, i < 2 ? VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_ALLOCATE_EXT
                                                   : VK_DEVICE_MEMORY_REPORT_EVENT_TYPE_FREE_EXT);
        assert_true(log.events[i].objectHandle == (uint64_t)memories[i % 2]);
        assert_int_equal(log.events[i].size, KIB);
    }
}

static void a_driver_handle_of_any_value_is_never_taken_for_a_pooled_one(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    uint32_t type = memory_type_find(&rig.harness, UINT32_MAX, MEMORY_HOST);
    struct bound_buffer pooled = bound_buffer_create(&rig.harness, KIB, MEMORY_HOST);
    memset(pooled.mapped, 0xee, KIB);
    // Among them the very value of a live pooled handle, and values that pooled handles could take later.
    const uint64_t own = (uint64_t)pooled.memory;
    const uint64_t values[] = {1,   UINT32_MAX, (uint64_t)1 << 32, (uint64_t)1 << 63, UINT64_MAX,
                               own, own + 1,    own + 2,           own | UINT32_MAX};
    VkDeviceMemory memories[COUNT_OF(values) + 100];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        bool unpooled = i < COUNT_OF(values);
        RIG_SETTINGS(&rig, .next_handle = unpooled ? values[i] : own + 3);
        VkBaseInStructure unknown = {.sType = RIG_UNKNOWN_STRUCTURE};
        assert_vk(memory_try_allocate(&rig.harness, unpooled ? KIB : 32 * KIB, type,
                                      unpooled ? &unknown : NULL, &memories[i]));
        assert_true(memories[i] != pooled.memory);
        for (size_t j = 0; j < i; j++)
            assert_true(memories[i] != memories[j]);
        VkBuffer buffer = rig_buffer_bind(&rig, memories[i], 0, KIB);
        rig_device_fill(&rig, buffer, (uint8_t)i);
        vkDestroyBuffer(rig.device, buffer, NULL);
    }
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        const void *bytes = memory_map(&rig.harness, memories[i]);
        assert_vk(rig_invalidate(&rig, memories[i], 0, VK_WHOLE_SIZE));
        assert_true(bytes_all_equal(bytes, KIB, (uint8_t)i));
        vkUnmapMemory(rig.device, memories[i]);
        vkFreeMemory(rig.device, memories[i], NULL);
    }
    assert_true(bytes_all_equal(pooled.mapped, KIB, 0xee));
    bound_buffer_destroy(&rig.harness, &pooled);
    rig_close(&rig);
}

// Commands that take only unpooled memory need no translating, unless its handle had to be replaced.
static void exported_memory_with_a_colliding_handle_can_still_be_exported(void **state)
{
    (void)state;
    skip_on_windows("Windows has no file descriptors for memory");
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.device_extensions = NAMES("VK_KHR_external_memory_fd")});
    VkDeviceMemory pooled = memory_allocate(&rig.harness, KIB, 0);
    RIG_SETTINGS(&rig, .next_handle = (uint64_t)pooled);
    VkMemoryGetFdInfoKHR get = {.sType = VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR,
                                .handleType = VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    assert_vk(memory_try_allocate(
        &rig.harness, 4 * KIB, 0,
        &(VkExportMemoryAllocateInfo){VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL, get.handleType},
        &get.memory));
    assert_true(get.memory != pooled);
    int fd = -1;
    assert_vk(DEVICE_PROC(&rig.harness, vkGetMemoryFdKHR)(rig.device, &get, &fd));
    assert_int_equal(close(fd), 0);
    vkFreeMemory(rig.device, get.memory, NULL);
    vkFreeMemory(rig.device, pooled, NULL);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(map2_works_as_an_extension),
        cmocka_unit_test(map2_works_as_vulkan_1_4),
        cmocka_unit_test(priorities_and_address_flags_choose_a_compatible_block),
        cmocka_unit_test(take_over_does_not_demote_resources_that_have_no_priority),
        cmocka_unit_test(the_budget_shows_the_limit_and_what_is_held),
        cmocka_unit_test(private_data_belongs_to_one_allocation_and_one_slot),
        cmocka_unit_test(names_and_tags_reach_the_driver_only_for_its_own_memory),
        cmocka_unit_test(messages_about_pooled_memory_are_delivered),
        cmocka_unit_test(memory_reports_name_only_handles_that_the_program_has),
        cmocka_unit_test(a_driver_handle_of_any_value_is_never_taken_for_a_pooled_one),
        cmocka_unit_test(exported_memory_with_a_colliding_handle_can_still_be_exported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
