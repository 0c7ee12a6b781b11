// Each reason for which an allocation goes to the driver as it came, and the near misses that are pooled.
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/gpu/rig.h"

#define OPAQUE_FD VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT

static void open_counting(struct rig *rig, const char *profile, const char *const *extensions)
{
    rig_open(rig, &(struct rig_options){.profile = profile, .harness.device_extensions = extensions});
}

// Checks that the statistics give this reason, this often, and no other.
static void close_expecting(struct rig *rig, VkUntouchedReasonVMA reason, uint64_t count)
{
    VkStatisticsVMA statistics = {.sType = VK_STRUCTURE_TYPE_STATISTICS_VMA};
    DEVICE_PROC(&rig->harness, vkGetStatisticsVMA)(rig->device, &statistics);
    for (size_t i = 0; i < COUNT_OF(statistics.untouchedCounts); i++)
        assert_int_equal(statistics.untouchedCounts[i], i == reason ? count : 0);
    rig_close(rig);
}

static VkDeviceMemory allocate_unpooled(const struct rig *rig, VkDeviceSize size, uint32_t type,
                                        const void *next)
{
    VkDeviceMemory memory;
    assert_vk(memory_try_allocate(&rig->harness, size, type, next, &memory));
    assert_int_equal(rig_describe(rig, memory).size, size);
    assert_int_equal(rig_describe(rig, memory).type, type);
    return memory;
}

// A chain is tried beside a plain allocation, whose block has a hole that the quick path could take.
static void assert_unpooled(const struct rig *rig, uint32_t type, const void *next)
{
    VkDeviceMemory neighbour = next ? memory_allocate(&rig->harness, 1000, type) : VK_NULL_HANDLE;
    vkFreeMemory(rig->device, allocate_unpooled(rig, 1000, type, next), NULL);
    vkFreeMemory(rig->device, neighbour, NULL);
}

static void assert_pooled(const struct rig *rig, uint32_t type, const void *next)
{
    VkDeviceMemory memory;
    assert_vk(memory_try_allocate(&rig->harness, 1000, type, next, &memory));
    assert_true(rig_is_pooled(rig, memory));
    vkFreeMemory(rig->device, memory, NULL);
}

static void exported_memory_is_the_drivers_and_can_be_shared(void **state)
{
    (void)state;
    skip_on_windows("Windows has no file descriptors for memory");
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.profile = "plain",
                                         .harness.device_extensions = NAMES("VK_KHR_external_memory_fd")});
    VkExportMemoryAllocateInfo export = {VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL, OPAQUE_FD};
    VkDeviceMemory exported = allocate_unpooled(&rig, 4 * KIB, 0, &export);
    memset(memory_map(&rig.harness, exported), 0x11, 4 * KIB);

    VkImportMemoryFdInfoKHR import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR, NULL, OPAQUE_FD, -1};
    VkMemoryGetFdInfoKHR get = {VK_STRUCTURE_TYPE_MEMORY_GET_FD_INFO_KHR, NULL, exported, OPAQUE_FD};
    assert_vk(DEVICE_PROC(&rig.harness, vkGetMemoryFdKHR)(rig.device, &get, &import.fd));
    VkDeviceMemory imported = allocate_unpooled(&rig, 4 * KIB, 0, &import);
    assert_true(bytes_all_equal(memory_map(&rig.harness, imported), 4 * KIB, 0x11));
    vkFreeMemory(rig.device, imported, NULL);
    vkFreeMemory(rig.device, exported, NULL);
    rig_close(&rig);
}

static void only_an_export_that_names_a_handle_type_counts(void **state)
{
    (void)state;
    struct rig rig;
    open_counting(&rig, "discrete", NAMES("VK_KHR_external_memory_fd"));
    assert_unpooled(
        &rig, 0,
        &(VkExportMemoryAllocateInfo){VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL, OPAQUE_FD});
    assert_pooled(&rig, 0,
                  &(VkExportMemoryAllocateInfo){.sType = VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO});
    close_expecting(&rig, VK_UNTOUCHED_REASON_EXTERNAL_VMA, 1);
}

static void an_imported_host_pointer_is_the_drivers(void **state)
{
    (void)state;
    static _Alignas(4096) char host[4096];
    struct rig rig;
    open_counting(&rig, "discrete", NAMES("VK_EXT_external_memory_host"));
    VkImportMemoryHostPointerInfoEXT import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, NULL,
                                               VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT, host};
    VkDeviceMemory memory = allocate_unpooled(&rig, sizeof host, 1, &import);
    VkBuffer buffer = rig_buffer_bind(&rig, memory, 0, sizeof host);
    rig_device_fill(&rig, buffer, 0x11);
    assert_true(bytes_all_equal(host, sizeof host, 0x11));
    vkDestroyBuffer(rig.device, buffer, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    close_expecting(&rig, VK_UNTOUCHED_REASON_EXTERNAL_VMA, 1);
}

// Both resources are reported larger than they are, and the test GPU insists on their true size.
static void dedicate_both_kinds(struct rig *rig, bool pooled)
{
    VkMemoryDedicatedAllocateInfo for_buffer = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO};
    VkMemoryDedicatedAllocateInfo for_image = for_buffer;
    for_buffer.buffer = buffer_create(&rig->harness, 4, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
    for_image.image = image_create(&rig->harness, 1, 1, VK_IMAGE_TILING_OPTIMAL);
    VkDeviceMemory memories[2];
    assert_vk(memory_try_allocate(&rig->harness, rig_buffer_needs(rig, for_buffer.buffer).size, 0,
                                  &for_buffer, &memories[0]));
    assert_vk(memory_try_allocate(&rig->harness, rig_image_needs(rig, for_image.image).size, 0, &for_image,
                                  &memories[1]));
    assert_vk(vkBindBufferMemory(rig->device, for_buffer.buffer, memories[0], 0));
    assert_vk(vkBindImageMemory(rig->device, for_image.image, memories[1], 0));
    vkDestroyBuffer(rig->device, for_buffer.buffer, NULL);
    vkDestroyImage(rig->device, for_image.image, NULL);
    for (size_t i = 0; i < 2; i++) {
        assert_int_equal(rig_is_pooled(rig, memories[i]), pooled);
        assert_true(pooled || rig_describe(rig, memories[i]).dedicated_to);
        vkFreeMemory(rig->device, memories[i], NULL);
    }
}

static void dedication_is_kept_only_if_the_driver_wants_it(void **state)
{
    (void)state;
    struct rig rig;
    open_counting(&rig, "discrete-64k", NULL);
    VkDeviceMemory neighbour = memory_allocate(&rig.harness, 1000, 0);
    dedicate_both_kinds(&rig, true);
    assert_pooled(
        &rig, 0, &(VkMemoryDedicatedAllocateInfo){.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO});
    RIG_SETTINGS(&rig, .prefers_dedicated = true);
    dedicate_both_kinds(&rig, false);
    RIG_SETTINGS(&rig, .requires_dedicated = true);
    dedicate_both_kinds(&rig, false);
    vkFreeMemory(rig.device, neighbour, NULL);
    close_expecting(&rig, VK_UNTOUCHED_REASON_DEDICATED_VMA, 4);
}

// The driver is not asked about an external resource, so this does not rest on its preference.
static void memory_that_is_dedicated_to_an_external_resource_is_the_drivers(void **state)
{
    (void)state;
    struct rig rig;
    open_counting(&rig, "discrete", NAMES("VK_KHR_external_memory_fd"));
    VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .pNext = &(VkExternalMemoryBufferCreateInfo){VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
                                                     NULL, OPAQUE_FD},
        .size = KIB,
        .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    };
    VkMemoryDedicatedAllocateInfo dedication = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO};
    assert_vk(vkCreateBuffer(rig.device, &info, NULL, &dedication.buffer));
    VkDeviceMemory neighbour = memory_allocate(&rig.harness, 1000, 0);
    VkDeviceSize size = rig_buffer_needs(&rig, dedication.buffer).size;
    vkFreeMemory(rig.device, allocate_unpooled(&rig, size, 0, &dedication), NULL);
    vkFreeMemory(rig.device, neighbour, NULL);
    vkDestroyBuffer(rig.device, dedication.buffer, NULL);
    close_expecting(&rig, VK_UNTOUCHED_REASON_DEDICATED_VMA, 1);
}

// The program was told a larger size than the driver's, and may use all of it.
static void dedicated_memory_can_be_mapped_to_its_reported_size(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.profile = "mobile"});
    RIG_SETTINGS(&rig, .prefers_dedicated = true, .buffer_alignment = 64 * KIB);
    VkMemoryDedicatedAllocateInfo dedicated = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                               .buffer = buffer_create(&rig.harness, 100, 0)};
    RIG_SETTINGS(&rig, .prefers_dedicated = false);
    VkDeviceSize size = rig_buffer_needs(&rig, dedicated.buffer).size;
    VkDeviceMemory memory;
    assert_vk(memory_try_allocate(&rig.harness, size, 0, &dedicated, &memory));
    assert_vk(vkBindBufferMemory(rig.device, dedicated.buffer, memory, 0));
    void *bytes;
    assert_vk(vkMapMemory(rig.device, memory, 0, size, 0, &bytes));
    memset(bytes, 0x11, (size_t)size);
    assert_vk(rig_flush(&rig, memory, 0, size));
    assert_true(rig_device_holds(&rig, dedicated.buffer, 0, 100, 0x11));
    vkDestroyBuffer(rig.device, dedicated.buffer, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    rig_close(&rig);
}

static void capture_and_replay_addresses_are_the_drivers(void **state)
{
    (void)state;
    struct rig rig;
    open_counting(&rig, "discrete", NULL);
    VkMemoryAllocateFlagsInfo flags = {.sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                       .flags = VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT |
                                                VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT};
    VkDeviceMemoryOpaqueCaptureAddressInfo query = {
        VK_STRUCTURE_TYPE_DEVICE_MEMORY_OPAQUE_CAPTURE_ADDRESS_INFO, NULL,
        allocate_unpooled(&rig, KIB, 0, &flags)};
    VkMemoryOpaqueCaptureAddressAllocateInfo replay = {
        VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO, &flags,
        vkGetDeviceMemoryOpaqueCaptureAddress(rig.device, &query)};
    assert_true(replay.opaqueCaptureAddress != 0);
    vkFreeMemory(rig.device, query.memory, NULL);
    assert_unpooled(&rig, 0, &replay);
    close_expecting(&rig, VK_UNTOUCHED_REASON_CAPTURE_REPLAY_VMA, 2);
}

static void lazy_protected_and_tile_memory_is_the_drivers(void **state)
{
    (void)state;
    static const struct {
        uint32_t type;
        VkUntouchedReasonVMA reason;
    } cases[] = {{0, VK_UNTOUCHED_REASON_TILE_MEMORY_VMA},
                 {2, VK_UNTOUCHED_REASON_LAZILY_ALLOCATED_VMA},
                 {3, VK_UNTOUCHED_REASON_PROTECTED_VMA}};
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct rig rig;
        open_counting(&rig, "exotic", NULL);
        assert_pooled(&rig, 1, NULL);
        VkDeviceMemory memory = allocate_unpooled(&rig, 1000, cases[i].type, NULL);
        VkDeviceSize committed = 0;
        vkGetDeviceMemoryCommitment(rig.device, memory, &committed);
        assert_int_equal(committed, 500);
        vkFreeMemory(rig.device, memory, NULL);
        close_expecting(&rig, cases[i].reason, 1);
    }
}

static void a_mask_of_several_devices_is_the_drivers(void **state)
{
    (void)state;
    struct rig rig;
    open_counting(&rig, "discrete", NULL);
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL,
                                       VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT, 1};
    assert_pooled(&rig, 0, &flags);

    // There is only one device to make a group of, and the driver does not mind having it twice.
    harness_destroy_device(&rig.harness);
    VkPhysicalDevice members[] = {rig.harness.physical_device, rig.harness.physical_device};
    VkDeviceGroupDeviceCreateInfo group = {VK_STRUCTURE_TYPE_DEVICE_GROUP_DEVICE_CREATE_INFO, NULL, 2,
                                           members};
    rig.harness.options.device_next = &group;
    assert_vk(harness_create_device(&rig.harness));
    rig.device = rig.harness.device;
    flags.deviceMask = 3;
    assert_unpooled(&rig, 0, &flags);
    close_expecting(&rig, VK_UNTOUCHED_REASON_DEVICE_MASK_VMA, 1);
}

static void unknown_structures_and_flags_are_the_drivers(void **state)
{
    (void)state;
    struct rig rig;
    open_counting(&rig, "discrete", NULL);
    VkBaseInStructure unknown = {.sType = RIG_UNKNOWN_STRUCTURE};
    assert_unpooled(&rig, 0, &unknown);
    assert_unpooled(
        &rig, 0, &(VkMemoryAllocateFlagsInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, &unknown, 0, 0});
    close_expecting(&rig, VK_UNTOUCHED_REASON_UNKNOWN_STRUCTURE_VMA, 2);
    open_counting(&rig, "discrete", NULL);
    assert_unpooled(
        &rig, 0,
        &(VkMemoryAllocateFlagsInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL, 1u << 29, 0});
    close_expecting(&rig, VK_UNTOUCHED_REASON_UNKNOWN_FLAG_VMA, 1);
}

static void assert_pooling_stops(struct rig_options options, const char *cause)
{
    struct rig rig;
    stderr_capture_begin();
    rig_open(&rig, &options);
    assert_unpooled(&rig, 0, NULL);
    VkImage image = image_create(&rig.harness, 1, 1, VK_IMAGE_TILING_OPTIMAL);
    assert_int_equal(rig_image_needs(&rig, image).size, rig_locate(&rig, (uint64_t)image).requirements.size);
    vkDestroyImage(rig.device, image, NULL);
    close_expecting(&rig, VK_UNTOUCHED_REASON_POOLING_OFF_VMA, 1);
    char *message = stderr_capture_end();
    assert_contains(message, cause);
    free(message);
}

static void a_route_that_is_not_translated_stops_pooling_with_a_message(void **state)
{
    (void)state;
    assert_pooling_stops((struct rig_options){.harness.device_extensions = NAMES("VK_ARM_tensors")},
                         "VK_ARM_tensors");
    assert_pooling_stops((struct rig_options){.harness.device_extensions = NAMES("VK_ARM_data_graph")},
                         "VK_ARM_data_graph");
}

static void a_newer_vulkan_stops_pooling_only_if_the_program_uses_it(void **state)
{
    (void)state;
    assert_pooling_stops(
        (struct rig_options){.api_minor = "9", .harness.api_version = VK_MAKE_API_VERSION(0, 1, 9, 0)},
        "1.9");
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.api_minor = "9"});
    assert_pooled(&rig, 0, NULL);
    rig_close(&rig);
    rig_open(&rig, &(struct rig_options){.harness.api_version = VK_MAKE_API_VERSION(0, 1, 9, 0)});
    assert_pooled(&rig, 0, NULL);
    rig_close(&rig);
}

static void vkd3d_is_pooled_only_if_new_memory_is_cleared(void **state)
{
    (void)state;
    assert_pooling_stops(
        (struct rig_options){.harness = {.engine_name = "vkd3d", .config = "{\"log_level\": \"info\"}"}},
        "zero_memory");
    struct rig rig;
    rig_open(&rig,
             &(struct rig_options){.harness = {.engine_name = "vkd3d", .config = "{\"zero_memory\": true}"}});
    assert_pooled(&rig, 1, NULL);
    rig_close(&rig);
}

static uint32_t allocation_limit_told(struct rig_options options)
{
    struct rig rig;
    options.profile = "mobile";
    stderr_capture_begin();
    rig_open(&rig, &options);
    free(stderr_capture_end());
    VkPhysicalDeviceProperties2 again = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2};
    vkGetPhysicalDeviceProperties2(rig.harness.physical_device, &again);
    uint32_t limit = rig.harness.properties.limits.maxMemoryAllocationCount;
    assert_int_equal(again.properties.limits.maxMemoryAllocationCount, limit);
    rig_close(&rig);
    return limit;
}

static void an_instance_that_cannot_pool_is_told_the_drivers_allocation_limit(void **state)
{
    (void)state;
    struct rig_options newer = {.api_minor = "9", .harness.api_version = VK_MAKE_API_VERSION(0, 1, 9, 0)};
    assert_int_equal(allocation_limit_told(newer), 4096);
    struct rig_options vkd3d = {.harness.engine_name = "vkd3d"};
    assert_int_equal(allocation_limit_told(vkd3d), 4096);
    vkd3d.harness.config = "{\"zero_memory\": true}";
    assert_int_equal(allocation_limit_told(vkd3d), 2097152);
}

static void unpooled_memory_counts_against_a_heap_limit(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.config =
                                             "{\"heap_limits\": {\"0\": \"8MiB\"}, \"log_level\": \"off\"}"});
    VkBaseInStructure unknown = {.sType = RIG_UNKNOWN_STRUCTURE};
    assert_pooled(&rig, 0, NULL); // leaves an empty block, which must make way
    VkDeviceMemory whole = allocate_unpooled(&rig, 8 * MIB, 0, &unknown), extra;
    assert_result(memory_try_allocate(&rig.harness, KIB, 0, NULL, &extra), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_result(memory_try_allocate(&rig.harness, KIB, 0, &unknown, &extra), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_int_equal(rig_counters(&rig).peak_held_bytes, 8 * MIB);
    vkFreeMemory(rig.device, whole, NULL);
    assert_pooled(&rig, 0, NULL);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(exported_memory_is_the_drivers_and_can_be_shared),
        cmocka_unit_test(only_an_export_that_names_a_handle_type_counts),
        cmocka_unit_test(an_imported_host_pointer_is_the_drivers),
        cmocka_unit_test(dedication_is_kept_only_if_the_driver_wants_it),
        cmocka_unit_test(memory_that_is_dedicated_to_an_external_resource_is_the_drivers),
        cmocka_unit_test(dedicated_memory_can_be_mapped_to_its_reported_size),
        cmocka_unit_test(capture_and_replay_addresses_are_the_drivers),
        cmocka_unit_test(lazy_protected_and_tile_memory_is_the_drivers),
        cmocka_unit_test(a_mask_of_several_devices_is_the_drivers),
        cmocka_unit_test(unknown_structures_and_flags_are_the_drivers),
        cmocka_unit_test(a_route_that_is_not_translated_stops_pooling_with_a_message),
        cmocka_unit_test(a_newer_vulkan_stops_pooling_only_if_the_program_uses_it),
        cmocka_unit_test(vkd3d_is_pooled_only_if_new_memory_is_cleared),
        cmocka_unit_test(an_instance_that_cannot_pool_is_told_the_drivers_allocation_limit),
        cmocka_unit_test(unpooled_memory_counts_against_a_heap_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
