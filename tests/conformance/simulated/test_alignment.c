// The rules by which memory suits resources that do not exist yet. The test GPU ends the test on any
// misaligned bind or shared granularity page.
#include <stdlib.h>
#include <string.h>

#include "tests/gpu/rig.h"

// Far above anything that probing finds.
#define RAISED_ALIGNMENT MIB

static VkDeviceSize align_up(VkDeviceSize value, VkDeviceSize alignment)
{
    return (value + alignment - 1) / alignment * alignment;
}

// A mappable type that images can use too.
static uint32_t shared_type(const struct rig *rig)
{
    return memory_type_find(&rig->harness, UINT32_MAX, MEMORY_DEVICE | MEMORY_HOST);
}

static void assert_same_needs(const VkMemoryRequirements *a, const VkMemoryRequirements *b)
{
    assert_int_equal(a->size, b->size);
    assert_int_equal(a->alignment, b->alignment);
    assert_int_equal(a->memoryTypeBits, b->memoryTypeBits);
}

static void only_a_linear_resource_is_reported_larger_and_only_up_to_its_alignment(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    VkMemoryRequirements2 needs2 = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    VkBufferCreateInfo buffer_info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                      .size = 4,
                                      .usage = VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT};
    VkBuffer buffer;
    assert_vk(vkCreateBuffer(rig.device, &buffer_info, NULL, &buffer));
    VkMemoryRequirements needs = rig_buffer_needs(&rig, buffer);
    assert_true(needs.size >= needs.alignment);
    vkGetBufferMemoryRequirements2(
        rig.device,
        &(VkBufferMemoryRequirementsInfo2){VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2, NULL, buffer},
        &needs2);
    assert_same_needs(&needs, &needs2.memoryRequirements);
    vkGetDeviceBufferMemoryRequirements(
        rig.device,
        &(VkDeviceBufferMemoryRequirements){VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, NULL,
                                            &buffer_info},
        &needs2);
    assert_same_needs(&needs, &needs2.memoryRequirements);
    vkDestroyBuffer(rig.device, buffer, NULL);

    for (int linear = 0; linear < 2; linear++) {
        VkImageCreateInfo info = rig_image_info(1, 1);
        info.tiling = linear ? VK_IMAGE_TILING_LINEAR : VK_IMAGE_TILING_OPTIMAL;
        VkImage image = rig_image_create(&rig, &info);
        needs = rig_image_needs(&rig, image);
        VkMemoryRequirements drivers = rig_locate(&rig, (uint64_t)image).requirements;
        assert_int_equal(needs.size,
                         linear && drivers.size < drivers.alignment ? drivers.alignment : drivers.size);
        vkGetImageMemoryRequirements2(rig.device,
                                      &(VkImageMemoryRequirementsInfo2){
                                          VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, NULL, image},
                                      &needs2);
        assert_same_needs(&needs, &needs2.memoryRequirements);
        vkGetDeviceImageMemoryRequirements(
            rig.device,
            &(VkDeviceImageMemoryRequirements){VK_STRUCTURE_TYPE_DEVICE_IMAGE_MEMORY_REQUIREMENTS, NULL,
                                               &info, 0},
            &needs2);
        assert_same_needs(&needs, &needs2.memoryRequirements);
        vkDestroyImage(rig.device, image, NULL);
    }
    rig_close(&rig);
}

static void external_resources_keep_the_drivers_size(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.harness.device_extensions = NAMES("VK_KHR_external_memory_fd")});
    RIG_SETTINGS(&rig, .buffer_alignment = 4 * KIB, .image_alignment = 64 * KIB);
    VkExternalMemoryBufferCreateInfo external_buffer = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
                                                        NULL, VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    VkBufferCreateInfo buffer_info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                      .pNext = &external_buffer,
                                      .size = 4,
                                      .usage = VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    assert_vk(vkCreateBuffer(rig.device, &buffer_info, NULL, &buffer));
    assert_int_equal(rig_buffer_needs(&rig, buffer).size,
                     rig_locate(&rig, (uint64_t)buffer).requirements.size);

    VkExternalMemoryImageCreateInfo external_image = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO,
                                                      NULL, VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT};
    VkImageCreateInfo image_info = rig_image_info(1, 1);
    image_info.pNext = &external_image;
    VkImage image = rig_image_create(&rig, &image_info);
    assert_int_equal(rig_image_needs(&rig, image).size, rig_locate(&rig, (uint64_t)image).requirements.size);
    vkDestroyBuffer(rig.device, buffer, NULL);
    vkDestroyImage(rig.device, image, NULL);
    rig_close(&rig);
}

// Binds an image at the last offset that the program may choose. Null if it does not fit.
static VkImage image_bind_at_end(const struct rig *rig, uint32_t side, VkDeviceMemory memory,
                                 VkDeviceSize size)
{
    VkImage image = image_create(&rig->harness, side, side, VK_IMAGE_TILING_OPTIMAL);
    VkMemoryRequirements needs = rig_image_needs(rig, image);
    if (needs.size > size) {
        vkDestroyImage(rig->device, image, NULL);
        return VK_NULL_HANDLE;
    }
    assert_vk(vkBindImageMemory(rig->device, image, memory,
                                (size - needs.size) / needs.alignment * needs.alignment));
    return image;
}

static void memory_that_was_mapped_first_suits_whatever_fits(void **state)
{
    (void)state;
    static const VkDeviceSize sizes[] = {256, 300, 1000, 4096, 5000, 9000, 65536, 66000, 200000, 330000};
    enum {
        COUNT = 10 * COUNT_OF(sizes)
    };
    struct rig rig;
    rig_open(&rig, NULL);
    VkDeviceMemory memories[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        memories[i] = memory_allocate(&rig.harness, sizes[i * 7 % COUNT_OF(sizes)], shared_type(&rig));
        assert_true(rig_is_pooled(&rig, memories[i]));
        memory_map(&rig.harness, memories[i]);
    }

    // Each size meets each kind of resource, and its neighbours hold other kinds.
    VkImage images[COUNT] = {0};
    VkBuffer buffers[COUNT] = {0};
    size_t image_count = 0;
    for (size_t i = 0; i < COUNT; i++) {
        VkDeviceSize size = sizes[i * 7 % COUNT_OF(sizes)];
        if (i % 3)
            images[i] = image_bind_at_end(&rig, i % 3 == 1 ? 4 : 128, memories[i], size);
        image_count += images[i] != VK_NULL_HANDLE;
        if (images[i])
            continue;
        buffers[i] = buffer_create(&rig.harness, size / 256 * 256, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
        assert_vk(vkBindBufferMemory(rig.device, buffers[i], memories[i], 0));
    }
    assert_true(image_count >= 20);
    for (size_t i = 0; i < COUNT; i++) {
        vkDestroyImage(rig.device, images[i], NULL);
        vkDestroyBuffer(rig.device, buffers[i], NULL);
        vkFreeMemory(rig.device, memories[i], NULL);
    }
    rig_close(&rig);
}

// Allocations that were placed before the raised alignment was known, and so mostly lack it.
#define OLD_COUNT 4
#define OLD_SIZE (3 * MIB + 192 * KIB)

static void open_with_old_memory(struct rig *rig, VkDeviceMemory memories[OLD_COUNT])
{
    // Blocks of a fixed size put them side by side.
    rig_open(rig, &(struct rig_options){.harness.config =
                                            "{\"pools\": [{\"name\": \"all\", \"block_size\": \"32MiB\"}]}"});
    for (size_t i = 0; i < OLD_COUNT; i++)
        memories[i] = memory_allocate(&rig->harness, OLD_SIZE, shared_type(rig));
    assert_int_equal(rig_calls(rig, TEST_GPU_ALLOCATE_MEMORY), 1);
    RIG_SETTINGS(rig, .buffer_alignment = RAISED_ALIGNMENT, .image_alignment = RAISED_ALIGNMENT);
}

static void close_with_old_memory(struct rig *rig, const VkDeviceMemory memories[OLD_COUNT])
{
    for (size_t i = 0; i < OLD_COUNT; i++)
        vkFreeMemory(rig->device, memories[i], NULL);
    rig_close(rig);
}

static void unused_memory_is_placed_again_for_a_larger_alignment(void **state)
{
    (void)state;
    struct rig rig;
    VkDeviceMemory memories[OLD_COUNT];
    open_with_old_memory(&rig, memories);
    VkBuffer buffers[OLD_COUNT];
    for (size_t i = 0; i < OLD_COUNT; i++) {
        buffers[i] = rig_buffer_bind(&rig, memories[i], MIB, OLD_SIZE - MIB);
        rig_device_fill(&rig, buffers[i], (uint8_t)(i + 1));
    }
    for (size_t i = 0; i < OLD_COUNT; i++) {
        const char *bytes = memory_map(&rig.harness, memories[i]);
        assert_true(bytes_all_equal(bytes + MIB, OLD_SIZE - MIB, (uint8_t)(i + 1)));
        vkDestroyBuffer(rig.device, buffers[i], NULL);
    }
    close_with_old_memory(&rig, memories);
}

static void images_get_a_second_place_in_memory_that_cannot_move(void **state)
{
    (void)state;
    struct rig rig;
    VkDeviceMemory memories[OLD_COUNT];
    open_with_old_memory(&rig, memories);
    char *bytes[OLD_COUNT];
    for (size_t i = 0; i < OLD_COUNT; i++)
        bytes[i] = memset(memory_map(&rig.harness, memories[i]), 0x11, OLD_SIZE);

    VkDeviceSize reported = 0;
    for (size_t i = 0; i < OLD_COUNT; i++) {
        VkImage twins[2];
        for (size_t j = 0; j < 2; j++) {
            twins[j] = image_create(&rig.harness, 512, 512, VK_IMAGE_TILING_OPTIMAL);
            reported = rig_image_needs(&rig, twins[j]).size;
            require(reported <= OLD_SIZE - MIB);
            assert_vk(vkBindImageMemory(rig.device, twins[j], memories[i], MIB));
        }
        // Aliases must still coincide.
        assert_true(rig_locate(&rig, (uint64_t)twins[0]).memory ==
                    rig_locate(&rig, (uint64_t)twins[1]).memory);
        assert_int_equal(rig_locate(&rig, (uint64_t)twins[0]).offset,
                         rig_locate(&rig, (uint64_t)twins[1]).offset);
        VkCommandBuffer commands = commands_begin(&rig.harness);
        commands_prepare_image(commands, twins[0]);
        vkCmdClearColorImage(commands, twins[0], VK_IMAGE_LAYOUT_GENERAL, &(VkClearColorValue){{1, 1, 1, 1}},
                             1, &(VkImageSubresourceRange){VK_IMAGE_ASPECT_COLOR_BIT, 0, 1, 0, 1});
        commands_run(&rig.harness, commands);
        vkDestroyImage(rig.device, twins[0], NULL);
        vkDestroyImage(rig.device, twins[1], NULL);
    }
    for (size_t i = 0; i < OLD_COUNT; i++) {
        assert_true(bytes_all_equal(bytes[i], MIB, 0x11));
        assert_true(bytes_all_equal(bytes[i] + MIB + reported, OLD_SIZE - MIB - reported, 0x11));
    }
    // The first has the start of the block, and each of the others one second place, which goes with it.
    assert_int_equal(rig_counters(&rig).live_allocations, OLD_COUNT);
    vkFreeMemory(rig.device, memories[1], NULL);
    assert_int_equal(rig_counters(&rig).live_allocations, OLD_COUNT - 1);

    // The layer has learnt its lesson.
    memories[1] = memory_allocate(&rig.harness, OLD_SIZE - 4 * KIB, shared_type(&rig));
    memory_map(&rig.harness, memories[1]);
    vkDestroyImage(rig.device, image_bind_at_end(&rig, 512, memories[1], OLD_SIZE - 4 * KIB), NULL);
    assert_int_equal(rig_counters(&rig).live_allocations, OLD_COUNT - 1);
    close_with_old_memory(&rig, memories);
}

static void a_second_place_that_cannot_be_had_fails_only_that_bind(void **state)
{
    (void)state;
    struct rig rig;
    VkDeviceMemory memories[OLD_COUNT];
    open_with_old_memory(&rig, memories);
    memory_map(&rig.harness, memories[1]);
    VkImage image = image_create(&rig.harness, 512, 512, VK_IMAGE_TILING_OPTIMAL);
    rig.gpu->inject(rig.device, TEST_GPU_ALLOCATE_MEMORY, 1, 1, VK_ERROR_OUT_OF_DEVICE_MEMORY);
    stderr_capture_begin();
    VkResult result = vkBindImageMemory(rig.device, image, memories[1], 0);
    char *message = stderr_capture_end();
    assert_result(result, VK_ERROR_OUT_OF_DEVICE_MEMORY);
    assert_contains(message, "no other place");
    free(message);
    assert_int_equal(harness_totals(&rig.harness).allocationCount, OLD_COUNT);
    assert_vk(vkBindImageMemory(rig.device, image, memories[1], 0));
    vkDestroyImage(rig.device, image, NULL);
    close_with_old_memory(&rig, memories);
}

// Each is mapped before its bind, so a wrong guess would show as a second place.
static void the_size_of_a_queried_image_is_aligned_for_it(void **state)
{
    (void)state;
    enum {
        COUNT = 8
    };
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness.config = "{\"pools\": [{\"name\": \"all\", \"block_size\": \"32MiB\"}]}"});
    RIG_SETTINGS(&rig, .image_alignment = 256 * KIB);
    VkImage images[COUNT];
    VkMemoryRequirements needs[COUNT];
    VkDeviceMemory memories[COUNT];
    for (uint32_t i = 0; i < COUNT; i++) {
        images[i] = image_create(&rig.harness, 20 + 40 * i, 100, VK_IMAGE_TILING_OPTIMAL);
        needs[i] = rig_image_needs(&rig, images[i]);
    }
    for (size_t i = 0; i < COUNT; i++) {
        memories[i] = memory_allocate(&rig.harness, needs[i].size, shared_type(&rig));
        memory_map(&rig.harness, memories[i]);
        assert_vk(vkBindImageMemory(rig.device, images[i], memories[i], 0));
    }
    assert_int_equal(rig_calls(&rig, TEST_GPU_ALLOCATE_MEMORY), 1);
    for (size_t i = 0; i < COUNT; i++) {
        vkDestroyImage(rig.device, images[i], NULL);
        vkFreeMemory(rig.device, memories[i], NULL);
    }
    rig_close(&rig);
}

// As VMA, DXVK and the like make them, some with a buffer over the whole.
static void a_programs_own_heap_is_aligned_for_images(void **state)
{
    (void)state;
    static const VkDeviceSize sizes[] = {256 * KIB, 4 * MIB, 3 * MIB + 4 * KIB};
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness.config = "{\"pools\": [{\"name\": \"all\", \"block_size\": \"32MiB\"}]}"});
    VkDeviceMemory memories[2 * COUNT_OF(sizes)];
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        VkBuffer whole = buffer_create(&rig.harness, sizes[i], 0);
        if (sizes[i] >= MIB)
            rig_buffer_needs(&rig, whole);
        memories[2 * i] = memory_allocate(&rig.harness, 300, shared_type(&rig));
        memories[2 * i + 1] = memory_allocate(&rig.harness, sizes[i], shared_type(&rig));
        assert_vk(vkBindBufferMemory(rig.device, whole, memories[2 * i + 1], 0));
        vkDestroyBuffer(rig.device, whole, NULL);
        vkDestroyImage(rig.device, image_bind_at_end(&rig, 200, memories[2 * i + 1], sizes[i]), NULL);
    }
    assert_int_equal(rig_calls(&rig, TEST_GPU_ALLOCATE_MEMORY), 1);
    for (size_t i = 0; i < COUNT_OF(memories); i++)
        vkFreeMemory(rig.device, memories[i], NULL);
    rig_close(&rig);
}

static void memory_suits_images_when_a_limit_leaves_no_other_place(void **state)
{
    (void)state;
    const VkDeviceSize size = 130 * KIB;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){
                       .harness.config =
                           "{\"heap_limits\": {\"0\": \"8MiB\", \"1\": \"8MiB\"}, \"log_level\": \"off\"}"});
    VkDeviceMemory memories[64];
    size_t count = 0;
    while (count < COUNT_OF(memories) &&
           memory_try_allocate(&rig.harness, size, 0, NULL, &memories[count]) == VK_SUCCESS)
        count++;
    assert_true(rig_is_pooled(&rig, memories[count / 2]));
    bool pads_to_pages = rig.harness.properties.limits.bufferImageGranularity >= 64 * KIB;
    assert_in_range(count, pads_to_pages ? 40 : 54, COUNT_OF(memories) - 1);
    for (size_t i = 0; i < count; i++) {
        VkImage image = image_bind_at_end(&rig, 128, memories[i], size);
        require(image);
        vkDestroyImage(rig.device, image, NULL);
    }
    while (count > 0)
        vkFreeMemory(rig.device, memories[--count], NULL);
    rig_close(&rig);
}

// The two differ in alignment, and the memory's own place would suit one of them.
static void images_that_may_share_a_plane_come_to_the_same_place(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    VkDeviceMemory neighbour = memory_allocate(&rig.harness, 64 * KIB, shared_type(&rig));
    VkDeviceMemory memory = memory_allocate(&rig.harness, 192 * KIB, shared_type(&rig));
    memory_map(&rig.harness, memory);
    VkImageCreateInfo info = rig_image_info(16, 16);
    info.flags = VK_IMAGE_CREATE_DISJOINT_BIT | VK_IMAGE_CREATE_ALIAS_BIT;
    struct test_gpu_binding places[2];
    for (size_t i = 0; i < 2; i++) {
        RIG_SETTINGS(&rig, .image_alignment = 64 * KIB << i);
        VkImage image = rig_image_create(&rig, &info);
        assert_vk(vkBindImageMemory(rig.device, image, memory, 0));
        places[i] = rig_locate(&rig, (uint64_t)image);
        vkDestroyImage(rig.device, image, NULL);
    }
    assert_true(places[0].memory == places[1].memory && places[0].offset == places[1].offset);
    vkFreeMemory(rig.device, memory, NULL);
    vkFreeMemory(rig.device, neighbour, NULL);
    rig_close(&rig);
}

static void a_buffer_that_nothing_can_align_fails_with_a_message(void **state)
{
    (void)state;
    struct rig rig;
    VkDeviceMemory memories[OLD_COUNT];
    open_with_old_memory(&rig, memories);
    for (size_t i = 0; i < OLD_COUNT; i++)
        memory_map(&rig.harness, memories[i]);
    size_t failures = 0;
    stderr_capture_begin();
    for (size_t i = 0; i < OLD_COUNT; i++) {
        VkBuffer buffer = buffer_create(&rig.harness, KIB, 0);
        rig_buffer_needs(&rig, buffer);
        VkResult result = vkBindBufferMemory(rig.device, buffer, memories[i], 0);
        assert_true(result == VK_SUCCESS || result == VK_ERROR_OUT_OF_DEVICE_MEMORY);
        failures += result != VK_SUCCESS;
        vkDestroyBuffer(rig.device, buffer, NULL);
    }
    char *message = stderr_capture_end();
    assert_true(failures > 0);
    assert_int_equal(rig_calls(&rig, TEST_GPU_BIND), OLD_COUNT - failures);
    assert_contains(message, "align");
    free(message);
    close_with_old_memory(&rig, memories);
}

// With maintenance4, or from an identical resource, a program knows the requirements without asking about
// this one.
static void a_resource_that_was_never_queried_is_aligned_too(void **state)
{
    (void)state;
    struct rig rig;
    VkDeviceMemory memories[OLD_COUNT];
    open_with_old_memory(&rig, memories);
    VkImageCreateInfo info = rig_image_info(4, 4);
    VkMemoryRequirements2 needs = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    vkGetDeviceImageMemoryRequirements(
        rig.device,
        &(VkDeviceImageMemoryRequirements){VK_STRUCTURE_TYPE_DEVICE_IMAGE_MEMORY_REQUIREMENTS, NULL, &info,
                                           0},
        &needs);
    for (size_t i = 0; i < OLD_COUNT; i++) {
        if (i % 2)
            memory_map(&rig.harness, memories[i]);
        VkImage image = rig_image_create(&rig, &info);
        assert_vk(vkBindImageMemory(rig.device, image, memories[i], 0));
        assert_int_equal(rig_locate(&rig, (uint64_t)image).offset % RAISED_ALIGNMENT, 0);
        vkDestroyImage(rig.device, image, NULL);
    }
    close_with_old_memory(&rig, memories);
}

static void a_query_raises_the_ceiling_for_later_allocations(void **state)
{
    (void)state;
    struct rig rig;
    VkDeviceMemory memories[OLD_COUNT];
    open_with_old_memory(&rig, memories);
    VkBuffer first = buffer_create(&rig.harness, KIB, 0);
    assert_int_equal(rig_buffer_needs(&rig, first).alignment, RAISED_ALIGNMENT);
    vkDestroyBuffer(rig.device, first, NULL);
    for (size_t i = 0; i < OLD_COUNT; i++) {
        vkFreeMemory(rig.device, memories[i], NULL);
        memories[i] = memory_allocate(&rig.harness, OLD_SIZE, shared_type(&rig));
        memory_map(&rig.harness, memories[i]);
        vkDestroyBuffer(rig.device, rig_buffer_bind(&rig, memories[i], 0, KIB), NULL);
    }
    close_with_old_memory(&rig, memories);
}

// A program's own suballocator: one large allocation, filled over time with resources of every alignment.
static void a_program_suballocates_images_that_probing_cannot_foresee(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    enum {
        COUNT = 6
    };
    const VkDeviceSize granularity = rig.harness.properties.limits.bufferImageGranularity;
    VkDeviceMemory memories[3];
    VkImage images[COUNT_OF(memories)][COUNT];
    VkDeviceSize cursors[COUNT_OF(memories)] = {0};
    const VkDeviceSize size = 20 * MIB + 192 * KIB;
    for (size_t m = 0; m < COUNT_OF(memories); m++)
        memories[m] =
            memory_allocate(&rig.harness, size, memory_type_find(&rig.harness, UINT32_MAX, MEMORY_DEVICE));
    for (size_t i = 0; i < COUNT; i++) {
        for (size_t m = 0; m < COUNT_OF(memories); m++) {
            VkImageCreateInfo info = rig_image_info(64, 64);
            info.arrayLayers = i % 2 ? TEST_GPU_ODD_LAYERS : 1;
            images[m][i] = rig_image_create(&rig, &info);
            VkMemoryRequirements needs = rig_image_needs(&rig, images[m][i]);
            VkDeviceSize offset = align_up(align_up(cursors[m], granularity), needs.alignment);
            cursors[m] = offset + needs.size;
            require(cursors[m] <= size);
            assert_vk(vkBindImageMemory(rig.device, images[m][i], memories[m], offset));
            if (i == 0)
                continue;
            struct test_gpu_binding before = rig_locate(&rig, (uint64_t)images[m][i - 1]);
            assert_true(before.offset + before.requirements.size <=
                        rig_locate(&rig, (uint64_t)images[m][i]).offset);
        }
    }
    for (size_t m = 0; m < COUNT_OF(memories); m++) {
        for (size_t i = 0; i < COUNT; i++)
            vkDestroyImage(rig.device, images[m][i], NULL);
        vkFreeMemory(rig.device, memories[m], NULL);
    }
    rig_close(&rig);
}

static void allocations_own_whole_pages_of_a_small_granularity_too(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, &(struct rig_options){.profile = "exotic"});
    VkDeviceSize page = rig.harness.properties.limits.bufferImageGranularity;
    VkDeviceSize sizes[] = {page + page / 2, page / 2};
    VkDeviceMemory memories[2];
    VkDeviceSize places[2];
    for (size_t i = 0; i < 2; i++) {
        memories[i] = memory_allocate(&rig.harness, sizes[i], shared_type(&rig));
        VkBuffer buffer = rig_buffer_bind(&rig, memories[i], 0, sizes[i]);
        places[i] = rig_locate(&rig, (uint64_t)buffer).offset;
        vkDestroyBuffer(rig.device, buffer, NULL);
    }
    assert_int_not_equal((places[0] + sizes[0] - 1) / page, places[1] / page);
    for (size_t i = 0; i < 2; i++)
        vkFreeMemory(rig.device, memories[i], NULL);
    rig_close(&rig);
}

// It is mapped before the bind, so a wrong place could not be put right.
static void memory_in_a_hole_is_aligned_for_the_buffer_that_it_names(void **state)
{
    (void)state;
    struct rig rig;
    rig_open(&rig, NULL);
    uint32_t type = memory_type_find(&rig.harness, UINT32_MAX, MEMORY_HOST);
    VkDeviceMemory neighbour = memory_allocate(&rig.harness, 100, type), memory;
    RIG_SETTINGS(&rig, .buffer_alignment = 16 * KIB);
    VkMemoryDedicatedAllocateInfo dedication = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO,
                                                .buffer = buffer_create(&rig.harness, 100, 0)};
    assert_vk(memory_try_allocate(&rig.harness, rig_buffer_needs(&rig, dedication.buffer).size, type,
                                  &dedication, &memory));
    memory_map(&rig.harness, memory);
    assert_vk(vkBindBufferMemory(rig.device, dedication.buffer, memory, 0));
    assert_int_equal(rig_locate(&rig, (uint64_t)dedication.buffer).offset, 16 * KIB);
    vkDestroyBuffer(rig.device, dedication.buffer, NULL);
    vkFreeMemory(rig.device, memory, NULL);
    vkFreeMemory(rig.device, neighbour, NULL);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_a_linear_resource_is_reported_larger_and_only_up_to_its_alignment),
        cmocka_unit_test(external_resources_keep_the_drivers_size),
        cmocka_unit_test(memory_that_was_mapped_first_suits_whatever_fits),
        cmocka_unit_test(unused_memory_is_placed_again_for_a_larger_alignment),
        cmocka_unit_test(images_get_a_second_place_in_memory_that_cannot_move),
        cmocka_unit_test(a_second_place_that_cannot_be_had_fails_only_that_bind),
        cmocka_unit_test(the_size_of_a_queried_image_is_aligned_for_it),
        cmocka_unit_test(a_programs_own_heap_is_aligned_for_images),
        cmocka_unit_test(memory_suits_images_when_a_limit_leaves_no_other_place),
        cmocka_unit_test(images_that_may_share_a_plane_come_to_the_same_place),
        cmocka_unit_test(a_buffer_that_nothing_can_align_fails_with_a_message),
        cmocka_unit_test(a_resource_that_was_never_queried_is_aligned_too),
        cmocka_unit_test(a_query_raises_the_ceiling_for_later_allocations),
        cmocka_unit_test(a_program_suballocates_images_that_probing_cannot_foresee),
        cmocka_unit_test(allocations_own_whole_pages_of_a_small_granularity_too),
        cmocka_unit_test(memory_in_a_hole_is_aligned_for_the_buffer_that_it_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
