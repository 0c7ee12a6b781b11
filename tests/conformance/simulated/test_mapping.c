// Mapping, flushing and invalidating memory that shares a block.
#include <string.h>

#include "tests/gpu/rig.h"

// On the mobile profile this is the non-coherent type.
static uint32_t mappable_type(const struct rig *rig)
{
    return memory_type_find(&rig->harness, UINT32_MAX, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT);
}

static void memories_free(const struct rig *rig, const VkDeviceMemory *memories, size_t count)
{
    for (size_t i = 0; i < count; i++)
        vkFreeMemory(rig->device, memories[i], NULL);
}

static void a_block_is_mapped_once_when_first_needed(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    VkDeviceMemory memories[50];
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        memories[i] = memory_allocate(&rig.harness, 4 * KIB, mappable_type(&rig));
    assert_int_equal(rig_counters(&rig).live_allocations, 1);
    assert_int_equal(rig_calls(&rig, TEST_GPU_MAP_MEMORY), 0);
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        memset(memory_map(&rig.harness, memories[i]), (int)i, 4 * KIB);
        vkUnmapMemory(rig.device, memories[i]);
    }
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        assert_true(bytes_all_equal(memory_map(&rig.harness, memories[i]), 4 * KIB, (uint8_t)i));
    assert_int_equal(rig_calls(&rig, TEST_GPU_MAP_MEMORY), 1);
    memories_free(&rig, memories, COUNT_OF(memories));
    rig_close(&rig);
}

static void the_pointer_less_the_offset_has_the_promised_alignment(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    VkDeviceMemory memories[64];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        memories[i] = memory_allocate(&rig.harness, 1 + i * i * 3, mappable_type(&rig));
        void *bytes;
        assert_vk(vkMapMemory(rig.device, memories[i], i, VK_WHOLE_SIZE, 0, &bytes));
        assert_int_equal(((uintptr_t)bytes - i) % rig.harness.properties.limits.minMemoryMapAlignment, 0);
    }
    assert_int_equal(rig_counters(&rig).live_allocations, 1);
    memories_free(&rig, memories, COUNT_OF(memories));
    rig_close(&rig);
}

static void idle_mappings_make_way_when_address_space_runs_out(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.config = "{\"block_size\": \"1MiB\"}"});
    RIG_SETTINGS(&rig, .map_room = 2 * MIB);
    VkDeviceMemory memories[24];
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        memories[i] = memory_allocate(&rig.harness, 256 * KIB, mappable_type(&rig));
    char *kept = memory_map(&rig.harness, memories[0]);
    for (size_t i = 1; i < COUNT_OF(memories); i++) {
        memset(memory_map(&rig.harness, memories[i]), (int)i, KIB);
        vkUnmapMemory(rig.device, memories[i]);
    }
    assert_true(rig_calls(&rig, TEST_GPU_UNMAP_MEMORY) > 0);
    VkBuffer buffer = rig_buffer_bind(&rig, memories[0], 0, KIB);
    assert_true(rig_describe(&rig, rig_locate(&rig, (uint64_t)buffer).memory).mapped);
    memset(kept, 0, KIB);
    vkDestroyBuffer(rig.device, buffer, NULL);

    // Mappings that are in use stay, so in the end there is no room; freeing mapped memory makes some.
    size_t mapped = 1;
    void *bytes;
    VkResult result;
    while ((result = vkMapMemory(rig.device, memories[mapped], 0, KIB, 0, &bytes)) == VK_SUCCESS) {
        assert_true(bytes_all_equal(bytes, KIB, (uint8_t)mapped));
        require(++mapped < COUNT_OF(memories));
    }
    assert_result(result, VK_ERROR_MEMORY_MAP_FAILED);
    memories_free(&rig, memories, mapped);
    assert_true(bytes_all_equal(memory_map(&rig.harness, memories[mapped]), KIB, (uint8_t)mapped));
    memories_free(&rig, memories + mapped, COUNT_OF(memories) - mapped);
    rig_close(&rig);
}

static void unpooled_memory_gets_the_room_that_idle_mappings_took(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.config = "{\"block_size\": \"1MiB\"}"});
    RIG_SETTINGS(&rig, .map_room = 2 * MIB);
    VkBaseInStructure unknown = {.sType = RIG_UNKNOWN_STRUCTURE};
    VkDeviceMemory memories[2] = {memory_allocate(&rig.harness, KIB, mappable_type(&rig))};
    assert_vk(memory_try_allocate(&rig.harness, 2 * MIB, mappable_type(&rig), &unknown, &memories[1]));
    memory_map(&rig.harness, memories[0]);
    vkUnmapMemory(rig.device, memories[0]);
    memory_map(&rig.harness, memories[1]);
    memories_free(&rig, memories, 2);
    rig_close(&rig);
}

static void flushes_and_invalidates_never_reach_a_neighbour(void **state)
{
    (void)state;
    enum {
        COUNT = 40
    };
    struct rig rig;
    rig_open(&rig, NULL);
    VkDeviceMemory memories[COUNT];
    VkBuffer buffers[COUNT];
    VkDeviceSize sizes[COUNT];
    char *bytes[COUNT];
    VkMappedMemoryRange evens[COUNT / 2];
    for (size_t i = 0; i < COUNT; i++) {
        sizes[i] = 64 + i % 7 * 68;
        memories[i] = memory_allocate(&rig.harness, sizes[i], mappable_type(&rig));
        buffers[i] = rig_buffer_bind(&rig, memories[i], 0, sizes[i]);
        bytes[i] = memory_map(&rig.harness, memories[i]);
        if (i % 2 == 0)
            evens[i / 2] = (VkMappedMemoryRange){VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memories[i], 0,
                                                 i % 4 ? sizes[i] : VK_WHOLE_SIZE};
    }

    // A flush that is too wide would put the host's stale bytes over what the device wrote.
    for (size_t i = 0; i < COUNT; i++) {
        if (i % 2)
            rig_device_fill(&rig, buffers[i], 0xde);
        else
            memset(bytes[i], 0x11, (size_t)sizes[i]);
    }
    assert_vk(vkFlushMappedMemoryRanges(rig.device, COUNT / 2, evens));
    for (size_t i = 0; i < COUNT; i++)
        assert_true(rig_device_holds(&rig, buffers[i], 0, sizes[i], i % 2 ? 0xde : 0x11));

    // An invalidate that is too wide would discard what the host has yet to flush.
    for (size_t i = 0; i < COUNT; i++) {
        if (i % 2)
            memset(bytes[i], 0x22, (size_t)sizes[i]);
        else
            rig_device_fill(&rig, buffers[i], 0xdf);
    }
    assert_vk(vkInvalidateMappedMemoryRanges(rig.device, COUNT / 2, evens));
    for (size_t i = 0; i < COUNT; i++) {
        assert_true(bytes_all_equal(bytes[i], sizes[i], i % 2 ? 0x22 : 0xdf));
        assert_true(i % 2 || (evens[i / 2].memory == memories[i] && evens[i / 2].offset == 0));
        vkDestroyBuffer(rig.device, buffers[i], NULL);
    }
    memories_free(&rig, memories, COUNT);
    rig_close(&rig);
}

static void whole_size_ends_with_the_current_mapping(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    // The second is too large for a shared block, and ends in part of an atom.
    static const VkDeviceSize sizes[] = {8 * KIB, 40 * MIB + 4};
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        VkDeviceMemory memory = memory_allocate(&rig.harness, sizes[i], mappable_type(&rig));
        VkBuffer buffer = rig_buffer_bind(&rig, memory, 0, 8 * KIB);
        memory_map(&rig.harness, memory);
        assert_vk(rig_invalidate(&rig, memory, sizes[i] / 256 * 256 - 256, VK_WHOLE_SIZE));
        vkUnmapMemory(rig.device, memory);
        rig_device_fill(&rig, buffer, 0xde);

        void *bytes;
        assert_vk(vkMapMemory(rig.device, memory, KIB, 2 * KIB, 0, &bytes));
        memset((char *)bytes + KIB, 0x11, KIB);
        assert_vk(rig_flush(&rig, memory, 2 * KIB, VK_WHOLE_SIZE));
        assert_true(rig_device_holds(&rig, buffer, 0, 2 * KIB, 0xde));
        assert_true(rig_device_holds(&rig, buffer, 2 * KIB, KIB, 0x11));
        assert_true(rig_device_holds(&rig, buffer, 3 * KIB, 5 * KIB, 0xde));
        vkDestroyBuffer(rig.device, buffer, NULL);
        vkFreeMemory(rig.device, memory, NULL);
    }
    rig_close(&rig);
}

static void unflushed_writes_do_not_outlive_their_allocation(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.profile = "mobile"});
    VkDeviceMemory neighbour = memory_allocate(&rig.harness, 8 * KIB, mappable_type(&rig));
    for (int unmaps = 0; unmaps < 2; unmaps++) {
        VkDeviceMemory memory = memory_allocate(&rig.harness, 8 * KIB, mappable_type(&rig));
        VkBuffer buffer = rig_buffer_bind(&rig, memory, 0, 8 * KIB);
        VkDeviceSize place = rig_locate(&rig, (uint64_t)buffer).offset;
        vkDestroyBuffer(rig.device, buffer, NULL);
        memset(memory_map(&rig.harness, memory), 0x11, 8 * KIB);
        if (unmaps)
            vkUnmapMemory(rig.device, memory);

        // A cache could otherwise write them back over what the device gives the place's next owner.
        uint64_t flushes = rig_calls(&rig, TEST_GPU_FLUSH);
        vkFreeMemory(rig.device, memory, NULL);
        assert_int_equal(rig_calls(&rig, TEST_GPU_FLUSH), flushes + 1);
        assert_int_equal(rig_counters(&rig).last_range_offset, place);
        assert_int_equal(rig_counters(&rig).last_range_size, 8 * KIB);
    }
    uint64_t flushes = rig_calls(&rig, TEST_GPU_FLUSH);
    vkFreeMemory(rig.device, neighbour, NULL);
    assert_int_equal(rig_calls(&rig, TEST_GPU_FLUSH), flushes);
    rig_close(&rig);
}

static void a_partial_mapping_does_not_limit_a_persistent_one(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.profile = "mobile"});
    VkAllocationCreateInfoVMA options = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
                                         .flags = VK_ALLOCATION_CREATE_MAPPED_BIT_VMA};
    VkDeviceMemory memory;
    assert_vk(memory_try_allocate(&rig.harness, 8 * KIB, mappable_type(&rig), &options, &memory));
    void *bytes;
    assert_vk(vkMapMemory(rig.device, memory, 0, KIB, 0, &bytes));
    assert_vk(rig_flush(&rig, memory, 0, VK_WHOLE_SIZE));
    assert_int_equal(rig_counters(&rig).last_range_size, 8 * KIB);
    vkUnmapMemory(rig.device, memory);
    assert_vk(rig_flush(&rig, memory, 0, VK_WHOLE_SIZE));
    assert_int_equal(rig_counters(&rig).last_range_size, 8 * KIB);
    vkFreeMemory(rig.device, memory, NULL);
    rig_close(&rig);
}

static void unmapping_gives_a_32_bit_program_its_address_space_back(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.config = "{\"block_size\": \"1MiB\"}"});
    VkDeviceMemory memories[128];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        memories[i] = memory_allocate(&rig.harness, 512 * KIB, mappable_type(&rig));
        memory_map(&rig.harness, memories[i]);
        vkUnmapMemory(rig.device, memories[i]);
    }
    assert_int_equal(rig_counters(&rig).mapped_bytes, sizeof(void *) == 4 ? 32 * MIB : 64 * MIB);
    memories_free(&rig, memories, COUNT_OF(memories));
    rig_close(&rig);
}

static void open_with_placed_maps(struct rig *rig, struct rig_options options, VkBool32 placed,
                                  VkBool32 unmap_reserve)
{
    // VkPhysicalDeviceMapMemoryPlacedFeaturesEXT
    struct {
        VkStructureType sType;
        void *pNext;
        VkBool32 placed, range_placed, unmap_reserve;
    } features = {(VkStructureType)1000272000, NULL, placed, VK_FALSE, unmap_reserve};
    options.harness.device_extensions = NAMES("VK_KHR_map_memory2", "VK_EXT_map_memory_placed");
    options.harness.device_next = &features;
    rig_open(rig, &options);
}

static void assert_only_unmappable_memory_is_pooled(VkBool32 placed, VkBool32 unmap_reserve)
{
    struct rig rig;
    open_with_placed_maps(&rig, (struct rig_options){0}, placed, unmap_reserve);
    for (uint32_t type = 0; type < rig.harness.memory.memoryTypeCount; type++) {
        VkMemoryPropertyFlags flags = rig.harness.memory.memoryTypes[type].propertyFlags;
        VkDeviceMemory memory = memory_allocate(&rig.harness, KIB, type);
        assert_int_equal(rig_is_pooled(&rig, memory), flags == MEMORY_DEVICE);
        vkFreeMemory(rig.device, memory, NULL);
    }
    rig_close(&rig);
}

static void a_device_with_placed_maps_pools_only_unmappable_memory(void **state)
{
    (void)state;
    assert_only_unmappable_memory_is_pooled(VK_TRUE, VK_FALSE);
    assert_only_unmappable_memory_is_pooled(VK_FALSE, VK_TRUE);
}

// The spilled memory is pooled, since the program cannot map it, and its block has holes.
static void a_spill_does_not_get_memory_for_placed_maps_pooled(void **state)
{
    (void)state;
    struct rig rig;
    struct rig_options options = {.profile = "discrete",
                                  .harness.config = "{\"overflow_to_host\": true, \"log_level\": \"error\"}"};
    open_with_placed_maps(&rig, options, VK_TRUE, VK_FALSE);
    RIG_SETTINGS(&rig, .heap_room[0] = 1);
    VkBuffer buffer = buffer_create(&rig.harness, KIB, 0);
    VkDeviceMemory spilled = memory_allocate(&rig.harness, rig_buffer_needs(&rig, buffer).size, 0);
    assert_vk(vkBindBufferMemory(rig.device, buffer, spilled, 0));
    uint32_t host_type = rig_describe(&rig, rig_locate(&rig, (uint64_t)buffer).memory).type;
    assert_int_not_equal(host_type, 0);
    VkDeviceMemory mappable = memory_allocate(&rig.harness, KIB, host_type);
    assert_false(rig_is_pooled(&rig, mappable));
    vkDestroyBuffer(rig.device, buffer, NULL);
    vkFreeMemory(rig.device, spilled, NULL);
    vkFreeMemory(rig.device, mappable, NULL);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_block_is_mapped_once_when_first_needed),
        cmocka_unit_test(the_pointer_less_the_offset_has_the_promised_alignment),
        cmocka_unit_test(idle_mappings_make_way_when_address_space_runs_out),
        cmocka_unit_test(unpooled_memory_gets_the_room_that_idle_mappings_took),
        cmocka_unit_test(flushes_and_invalidates_never_reach_a_neighbour),
        cmocka_unit_test(whole_size_ends_with_the_current_mapping),
        cmocka_unit_test(unflushed_writes_do_not_outlive_their_allocation),
        cmocka_unit_test(a_partial_mapping_does_not_limit_a_persistent_one),
        cmocka_unit_test(unmapping_gives_a_32_bit_program_its_address_space_back),
        cmocka_unit_test(a_device_with_placed_maps_pools_only_unmappable_memory),
        cmocka_unit_test(a_spill_does_not_get_memory_for_placed_maps_pooled),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
