// overflow_to_host. The simulated GPU ends the test if a resource is bound to a type that it does not accept.
#include "tests/extension/client.h"

#define OVERFLOWING SMALL_VIDEO_HEAP ", \"overflow_to_host\": true"

static VkResult try_video(VkDeviceSize size, const void *next, VkDeviceMemory *memory)
{
    *memory = VK_NULL_HANDLE;
    return memory_try_allocate(&rig.harness, size, VIDEO, next, memory);
}

static void assert_out_of_memory(VkDeviceSize size, const void *next)
{
    VkDeviceMemory memory;
    assert_result(try_video(size, next, &memory), VK_ERROR_OUT_OF_DEVICE_MEMORY);
}

static void it_is_off_by_default(void **state)
{
    (void)state;
    client_open_profile("discrete", SMALL_VIDEO_HEAP "}");
    assert_out_of_memory(8 * MIB, NULL);
}

static void buffers_fill_the_device_heap_and_then_work_from_the_host(void **state)
{
    (void)state;
    // The heap is full by the configured limit, and then by the driver's word.
    const char *configs[] = {OVERFLOWING "}", "{\"overflow_to_host\": true}"};
    for (size_t c = 0; c < COUNT_OF(configs); c++) {
        client_open_with(&(struct rig_options){.profile = "discrete",
                                               .harness = {.layer = LAYER_ON_UNAWARE, .config = configs[c]}});
        RIG_SETTINGS(&rig, .heap_room = {c * 4 * MIB});
        struct bound_buffer buffers[24];
        for (size_t i = 0; i < COUNT_OF(buffers); i++) {
            buffers[i] = bound_buffer_create(&rig.harness, 256 * KIB, MEMORY_DEVICE);
            assert_int_equal(info_of(buffers[i].memory).memoryTypeIndex, i < 16 ? VIDEO : SYSTEM);
            rig_device_fill(&rig, buffers[i].buffer, (uint8_t)i);
        }
        bound_buffer_destroy(&rig.harness, &buffers[0]);
        buffers[0] = bound_buffer_create(&rig.harness, 256 * KIB, MEMORY_DEVICE);
        assert_int_equal(info_of(buffers[0].memory).memoryTypeIndex, VIDEO);
        for (size_t i = 0; i < COUNT_OF(buffers); i++) {
            assert_true(i == 0 || rig_device_holds(&rig, buffers[i].buffer, 0, 256 * KIB, (uint8_t)i));
            bound_buffer_destroy(&rig.harness, &buffers[i]);
        }
        assert_int_equal(client_close(state), 0);
    }
}

static void mappable_memory_keeps_its_properties(void **state)
{
    (void)state;
    client_open_profile("discrete", OVERFLOWING "}");
    VkDeviceMemory memory = memory_allocate(&rig.harness, 2 * MIB, WINDOW);
    assert_int_equal(info_of(memory).propertyFlags & (MEMORY_HOST | MEMORY_DEVICE), MEMORY_HOST);
    *(uint32_t *)memory_map(&rig.harness, memory) = 0x66666666;
    assert_true(device_reads(memory, 4, 0x66));
    FREE(memory);
}

static void an_image_that_accepts_no_host_memory_fails_at_the_allocation(void **state)
{
    (void)state;
    client_open_profile("discrete", OVERFLOWING "}");
    VkImage image = image_create(&rig.harness, 2048, 1024, VK_IMAGE_TILING_OPTIMAL);
    assert_out_of_memory(rig_image_needs(&rig, image).size, NULL);
    vkDestroyImage(device, image, NULL);
}

static void a_later_buffer_does_not_speak_for_an_image(void **state)
{
    (void)state;
    client_open_profile("discrete", OVERFLOWING "}");
    VkDeviceMemory filler = memory_allocate(&rig.harness, 4 * MIB, VIDEO);
    VkImage image = image_create(&rig.harness, 256, 256, VK_IMAGE_TILING_OPTIMAL);
    VkDeviceSize size = rig_image_needs(&rig, image).size;
    VkBuffer buffers[] = {buffer_create(&rig.harness, KIB, 0), buffer_create(&rig.harness, size, 0)};
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        rig_buffer_needs(&rig, buffers[i]);
        assert_out_of_memory(size, NULL);
        assert_out_of_memory(8 * MIB, NULL);
        vkDestroyBuffer(device, buffers[i], NULL);
    }
    vma.DestroyImage(device, image, filler, NULL);
}

static void a_buffer_speaks_for_no_allocation_once_images_have_shared_one(void **state)
{
    (void)state;
    client_open_profile("discrete", OVERFLOWING "}");
    VkDeviceMemory chunk = memory_allocate(&rig.harness, 4 * MIB, VIDEO);
    VkBuffer buffer = buffer_create(&rig.harness, 4 * MIB, 0);
    VkDeviceSize size = rig_buffer_needs(&rig, buffer).size;
    FREE(memory_allocate(&rig.harness, size, VIDEO));
    VkImage image = image_create(&rig.harness, 256, 256, VK_IMAGE_TILING_OPTIMAL);
    assert_vk(vkBindImageMemory(device, image, chunk, 0));
    assert_out_of_memory(size, NULL);
    vkDestroyBuffer(device, buffer, NULL);
    vma.DestroyImage(device, image, chunk, NULL);
}

static void the_driver_never_sees_a_wrong_type_in_memory_that_is_not_pooled(void **state)
{
    (void)state;
    client_open_with(&(struct rig_options){.profile = "discrete",
                                           .harness = {.config = OVERFLOWING "}", .engine_name = "vkd3d"}});
    struct bound_buffer buffer = bound_buffer_create(&rig.harness, 8 * MIB, MEMORY_DEVICE);
    VkImage image = image_create(&rig.harness, 256, 256, VK_IMAGE_TILING_OPTIMAL);
    stderr_capture_begin();
    assert_result(vkBindImageMemory(device, image, buffer.memory, 0), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_logged("cannot move");
    vkDestroyImage(device, image, NULL);
    bound_buffer_destroy(&rig.harness, &buffer);
}

static void a_wrong_guess_is_put_right_at_the_bind(void **state)
{
    (void)state;
    client_open_profile("discrete", OVERFLOWING ", \"guard_margin\": 64, \"fill_patterns\": true}");
    VkDeviceMemory filler = memory_allocate(&rig.harness, 4 * MIB, VIDEO);
    VkImage image = image_create(&rig.harness, 256, 256, VK_IMAGE_TILING_OPTIMAL);
    // The program asks only about a buffer, which is as large as the image.
    VkDeviceSize size = rig_locate(&rig, (uint64_t)image).requirements.size;
    VkBuffer buffer = buffer_create(&rig.harness, size, 0);
    rig_buffer_needs(&rig, buffer);
    VkDeviceMemory fresh = memory_allocate(&rig.harness, size, VIDEO);
    VkDeviceMemory shared = memory_allocate(&rig.harness, size, VIDEO);
    assert_vk(vkBindBufferMemory(device, buffer, shared, 0));
    assert_int_equal(info_of(fresh).memoryTypeIndex, SYSTEM);

    stderr_capture_begin();
    assert_result(vkBindImageMemory(device, image, fresh, 0), VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_logged("no other place");
    FREE(filler);
    // Memory that a buffer has settled on the host gets a second place for the image.
    VkImage other = image_create(&rig.harness, 256, 256, VK_IMAGE_TILING_OPTIMAL);
    assert_vk(vkBindImageMemory(device, other, shared, 0));
    assert_int_equal(rig_describe(&rig, rig_locate(&rig, (uint64_t)other).memory).type, VIDEO);
    assert_int_equal(info_of(shared).memoryTypeIndex, SYSTEM);
    vkDestroyImage(device, other, NULL);
    assert_vk(vkBindImageMemory(device, image, fresh, 0));
    assert_int_equal(info_of(fresh).memoryTypeIndex, VIDEO);
    assert_int_equal(device_statistics().memoryTypes[VIDEO].allocationBytes, 2 * size);
    assert_int_equal(device_statistics().memoryTypes[SYSTEM].allocationBytes, size);
    assert_vk(vma.CheckCorruption(device, VK_NULL_HANDLE, 0, NULL));
    vma.DestroyImage(device, image, fresh, NULL);
    vma.DestroyBuffer(device, buffer, shared, NULL);
}

static void dedicated_memory_goes_by_its_own_resource(void **state)
{
    (void)state;
    client_open_profile("discrete", OVERFLOWING "}");
    RIG_SETTINGS(&rig, .requires_dedicated = true);
    VkBuffer buffer = buffer_create(&rig.harness, 8 * MIB, 0);
    VkImage image = image_create(&rig.harness, 2048, 1024, VK_IMAGE_TILING_OPTIMAL);
    VkDeviceSize image_size = rig_image_needs(&rig, image).size;
    VkMemoryDedicatedAllocateInfo dedication = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                                .buffer = buffer};
    VkDeviceMemory memory;
    assert_vk(try_video(8 * MIB, &dedication, &memory));
    assert_int_equal(rig_describe(&rig, memory).type, SYSTEM);
    assert_vk(vkBindBufferMemory(device, buffer, memory, 0));

    rig_buffer_needs(&rig, buffer);
    assert_out_of_memory(image_size,
                         &(VkMemoryDedicatedAllocateInfo){.sType = dedication.sType, .image = image});
    vkDestroyImage(device, image, NULL);
    vma.DestroyBuffer(device, buffer, memory, NULL);
}

static void what_has_a_place_of_its_own_choosing_stays(void **state)
{
    (void)state;
    client_open_profile("discrete", OVERFLOWING
                        ", \"pools\": [{\"match\": {\"max_size\": \"64KiB\"}, "
                        "\"block_size\": \"64KiB\", \"max_blocks\": 1, \"when_full\": \"fail\"}]}");
    VkDeviceMemory memories[] = {memory_allocate(&rig.harness, 64 * KIB, VIDEO),
                                 memory_allocate(&rig.harness, 8 * MIB, VIDEO)};
    assert_out_of_memory(64 * KIB, NULL);

    VkMemoryPoolVMA pool;
    assert_vk(vma.CreateMemoryPool(device, POOL_INFO(.memoryTypeIndex = VIDEO), &pool));
    assert_out_of_memory(8 * MIB, OPTIONS(.pool = pool));
    assert_out_of_memory(8 * MIB, OPTIONS(.flags = LOSABLE));
    assert_out_of_memory(8 * MIB, OPTIONS(.flags = DEDICATED));
    assert_out_of_memory(8 * MIB,
                         &(VkExportMemoryAllocateInfo){VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO, NULL,
                                                       VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT});
    free_all(memories, 2);
    VkBuffer buffer;
    assert_result(vma.CreateBuffer(device, BUFFER_INFO(8 * MIB, TRANSFERS),
                                   USAGE(.requiredFlags = MEMORY_DEVICE), NULL, &buffer, memories),
                  VK_ERROR_OUT_OF_DEVICE_MEMORY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        CLIENT_TEST(it_is_off_by_default),
        CLIENT_TEST(buffers_fill_the_device_heap_and_then_work_from_the_host),
        CLIENT_TEST(mappable_memory_keeps_its_properties),
        CLIENT_TEST(an_image_that_accepts_no_host_memory_fails_at_the_allocation),
        CLIENT_TEST(a_later_buffer_does_not_speak_for_an_image),
        CLIENT_TEST(a_buffer_speaks_for_no_allocation_once_images_have_shared_one),
        CLIENT_TEST(the_driver_never_sees_a_wrong_type_in_memory_that_is_not_pooled),
        CLIENT_TEST(a_wrong_guess_is_put_right_at_the_bind),
        CLIENT_TEST(dedicated_memory_goes_by_its_own_resource),
        CLIENT_TEST(what_has_a_place_of_its_own_choosing_stays),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
