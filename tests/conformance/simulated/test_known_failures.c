// Failures that other allocators and layers have shipped. Those of a layer's manners are in test_guest.c.
#include <string.h>

#include "tests/gpu/rig.h"

static void an_image_copy_leaves_the_neighbouring_buffers_alone(void **state)
{
    (void)state;
    enum {
        COUNT = 24
    };
    struct rig rig;
    rig_open(&rig, NULL);
    struct bound_buffer source = bound_buffer_create(&rig.harness, 64 * KIB, MEMORY_HOST);
    memset(source.mapped, 0xff, 64 * KIB);
    struct bound_buffer buffers[COUNT];
    struct bound_image images[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) {
        buffers[i] = bound_buffer_create(&rig.harness, 100 + i * i * 40, MEMORY_DEVICE);
        images[i] = bound_image_create(&rig.harness, 1 + i * 5, 1 + i * 3);
        rig_device_fill(&rig, buffers[i].buffer, (uint8_t)i);
    }
    assert_in_range(rig_counters(&rig).live_allocations, 1, 5);
    VkCommandBuffer commands = commands_begin(&rig.harness);
    for (size_t i = 0; i < COUNT; i++) {
        commands_prepare_image(commands, images[i].image);
        commands_copy_to_image(commands, source.buffer, &images[i]);
    }
    commands_run(&rig.harness, commands);
    for (size_t i = 0; i < COUNT; i++) {
        assert_true(rig_device_holds(&rig, buffers[i].buffer, 0, buffers[i].size, (uint8_t)i));
        bound_buffer_destroy(&rig.harness, &buffers[i]);
        bound_image_destroy(&rig.harness, &images[i]);
    }
    bound_buffer_destroy(&rig.harness, &source);
    rig_close(&rig);
}

// Allocators that slow down do so by searching past, or padding, small allocations that might meet an image.
static void small_allocations_cost_the_same_at_any_granularity(void **state)
{
    (void)state;
    static VkDeviceMemory memories[20000];
    struct rig rig;
    rig_open(&rig, NULL);
    struct bound_image images[20];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        memories[i] = memory_allocate(&rig.harness, 512, 0);
        if (i % 1000 == 0)
            images[i / 1000] = bound_image_create(&rig.harness, 4, 4);
    }
    for (size_t i = 0; i < COUNT_OF(memories); i += 2)
        vkFreeMemory(rig.device, memories[i], NULL);
    uint64_t calls = rig_calls(&rig, TEST_GPU_ANY_CALL);
    for (size_t i = 0; i < COUNT_OF(memories); i += 2)
        memories[i] = memory_allocate(&rig.harness, 512, 0);
    assert_int_equal(rig_calls(&rig, TEST_GPU_ANY_CALL), calls);
    assert_in_range(rig_counters(&rig).peak_held_bytes, 0, 2 * 512 * COUNT_OF(memories));
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        vkFreeMemory(rig.device, memories[i], NULL);
    for (size_t i = 0; i < COUNT_OF(images); i++)
        bound_image_destroy(&rig.harness, &images[i]);
    rig_close(&rig);
}

static void a_load_that_peaks_every_other_frame_keeps_its_blocks(void **state)
{
    (void)state;
    enum {
        WARM_UP = 8,
        FRAMES = 100
    };
    struct rig rig;
    rig_open(&rig, NULL);
    uint32_t type = memory_type_find(&rig.harness, UINT32_MAX, MEMORY_HOST);
    struct test_gpu_counters warm = {0};
    for (int frame = 0; frame < FRAMES; frame++) {
        if (frame == WARM_UP)
            warm = rig_counters(&rig);
        VkDeviceMemory memories[96];
        size_t count = frame % 2 ? COUNT_OF(memories) : 2;
        for (size_t i = 0; i < count; i++) {
            memories[i] = memory_allocate(&rig.harness, 256 * KIB, type);
            memory_map(&rig.harness, memories[i]);
        }
        for (size_t i = 0; i < count; i++)
            vkFreeMemory(rig.device, memories[i], NULL);
    }
    assert_memory_equal(rig_counters(&rig).calls, warm.calls, sizeof warm.calls);
    rig_close(&rig);
}

// A buffer's requirements do not cover what its address must be a multiple of as a scratch buffer (up to 256)
// or a shader binding table. Programs get away with it because an allocation of the driver's starts well
// aligned.
static void a_device_address_is_aligned_for_ray_tracing(void **state)
{
    (void)state;
    VkPhysicalDeviceVulkan12Features features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES, .bufferDeviceAddress = VK_TRUE};
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.device_next = &features});
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, NULL,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
    VkDeviceMemory memories[32];
    for (size_t i = 0; i < COUNT_OF(memories); i++) {
        VkBuffer buffer = buffer_create(&rig.harness, 32 + i * 20, VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
        assert_vk(
            memory_try_allocate(&rig.harness, rig_buffer_needs(&rig, buffer).size, 0, &flags, &memories[i]));
        assert_true(rig_is_pooled(&rig, memories[i]));
        assert_vk(vkBindBufferMemory(rig.device, buffer, memories[i], 0));
        VkBufferDeviceAddressInfo info = {VK_STRUCTURE_TYPE_BUFFER_DEVICE_ADDRESS_INFO, NULL, buffer};
        assert_int_equal(vkGetBufferDeviceAddress(rig.device, &info) % 256, 0);
        vkDestroyBuffer(rig.device, buffer, NULL);
    }
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        vkFreeMemory(rig.device, memories[i], NULL);
    rig_close(&rig);
}

// Dirties each allocation after checking it, so that the second round gets used memory.
static void assert_fresh_memory_is_zero(struct rig *rig, VkDeviceSize size, const void *next)
{
    for (uint32_t type = 0; type < rig->harness.memory.memoryTypeCount; type++) {
        VkMemoryPropertyFlags flags = rig->harness.memory.memoryTypes[type].propertyFlags;
        for (int round = 0; round < 2 && !(flags & VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT); round++) {
            VkDeviceMemory memory;
            assert_vk(memory_try_allocate(&rig->harness, size, type, next, &memory));
            VkBuffer buffer = rig_buffer_bind(rig, memory, 0, size);
            assert_true(rig_device_holds(rig, buffer, 0, size, 0));
            if (flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) {
                void *bytes = memory_map(&rig->harness, memory);
                assert_true(bytes_all_equal(bytes, size, 0));
                memset(bytes, 0xdd, (size_t)size);
                assert_vk(rig_flush(rig, memory, 0, VK_WHOLE_SIZE));
            }
            rig_device_fill(rig, buffer, 0xdd);
            vkDestroyBuffer(rig->device, buffer, NULL);
            vkFreeMemory(rig->device, memory, NULL);
        }
    }
}

static void zero_memory_clears_every_type_and_spares_the_neighbours(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig,
             &(struct rig_options){.harness.config = "{\"zero_memory\": true, \"block_size\": \"1MiB\"}"});
    RIG_SETTINGS(&rig, .fill_garbage = true);
    struct bound_buffer neighbour = bound_buffer_create(&rig.harness, 100, MEMORY_DEVICE);
    rig_device_fill(&rig, neighbour.buffer, 0x11);
    static const VkDeviceSize sizes[] = {100, 1001, 70 * KIB + 3, 2 * MIB + 2};
    for (size_t i = 0; i < COUNT_OF(sizes); i++)
        assert_fresh_memory_is_zero(&rig, sizes[i], NULL);
    assert_true(rig_device_holds(&rig, neighbour.buffer, 0, 100, 0x11));
    bound_buffer_destroy(&rig.harness, &neighbour);
    rig_close(&rig);
}

static void memory_that_asks_to_be_zero_is(void **state)
{
    (void)state;
    // VkPhysicalDeviceZeroInitializeDeviceMemoryFeaturesEXT
    struct {
        VkStructureType sType;
        void *pNext;
        VkBool32 enabled;
    } features = {(VkStructureType)1000620000, NULL, VK_TRUE};
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness = {.device_next = &features,
                                   .device_extensions = NAMES("VK_EXT_zero_initialize_device_memory")}});
    RIG_SETTINGS(&rig, .fill_garbage = true);
    assert_fresh_memory_is_zero(&rig, 1000,
                                &(VkMemoryAllocateFlagsInfo){VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO,
                                                             NULL, NEWER_MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT,
                                                             0});
    rig_close(&rig);
}

// vkGetDeviceQueue finds no such queue, so a layer that wants one of its own must ask with the flags.
static void a_queue_that_was_created_with_flags_works(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness = {.config = "{\"zero_memory\": true}",
                                   .queue_flags = NEWER_QUEUE_CREATE_INTERNALLY_SYNCHRONIZED_BIT,
                                   .device_extensions = NAMES("VK_KHR_internally_synchronized_queues")}});
    require(rig.harness.queue);
    RIG_SETTINGS(&rig, .fill_garbage = true);
    assert_fresh_memory_is_zero(&rig, KIB, NULL);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_image_copy_leaves_the_neighbouring_buffers_alone),
        cmocka_unit_test(small_allocations_cost_the_same_at_any_granularity),
        cmocka_unit_test(a_load_that_peaks_every_other_frame_keeps_its_blocks),
        cmocka_unit_test(a_device_address_is_aligned_for_ray_tracing),
        cmocka_unit_test(zero_memory_clears_every_type_and_spares_the_neighbours),
        cmocka_unit_test(memory_that_asks_to_be_zero_is),
        cmocka_unit_test(a_queue_that_was_created_with_flags_works),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
