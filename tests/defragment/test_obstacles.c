// What the one-call forms move and what they leave. Each case offers one allocation that lies above a hole.
#include <string.h>

#include "tests/defragment/forms.h"
#include "tests/defragment/shapes.h"
#include "tests/gpu/rig.h"

#define SIZE (256 * KIB)
#define MOVES VK_UNMOVED_REASON_MAX_ENUM_VMA
#define REASON(name) VK_UNMOVED_REASON_##name##_VMA
#define MOST_RESOURCES 3

static struct {
    struct world *world;
    VkDevice device;
    VkDeviceMemory memory;
    VkDefragmentationBufferVMA buffers[MOST_RESOURCES];
    VkDefragmentationImageVMA images[MOST_RESOURCES];
    VkDefragmentationResourcesInfoVMA offered;
} the;

static const VkDefragmentationInfoVMA thoroughly = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA,
                                                    .algorithm = VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA};

static int open_world(void **state __attribute__((unused)))
{
    the.world = world_open((struct world_options){0});
    the.device = the.world->device;
    return 0;
}

static int open_unvalidated_world(void **state __attribute__((unused)))
{
    the.world = world_open((struct world_options){.without_validation = true});
    the.device = the.world->device;
    return 0;
}

static int open_world_without_graphics(void **state)
{
    setenv("VMA_TEST_GPU_NO_GRAPHICS", "1", 1);
    open_world(state);
    return unsetenv("VMA_TEST_GPU_NO_GRAPHICS");
}

static int close_world(void **state __attribute__((unused)))
{
    world_close(the.world);
    return 0;
}

static uint32_t type_with(VkMemoryPropertyFlags flags)
{
    return memory_type_find(&the.world->harness, UINT32_MAX, flags);
}

// The pool has one block, which starts with a hole of the allocation's size and a little more.
static VkMemoryPoolVMA begin_case(VkMemoryPropertyFlags flags, VkDeviceSize size,
                                  VkMemoryPoolCreateFlagsVMA kind)
{
    VkMemoryPoolCreateInfoVMA info = {.sType = VK_STRUCTURE_TYPE_MEMORY_POOL_CREATE_INFO_VMA,
                                      .flags = kind,
                                      .memoryTypeIndex = type_with(flags),
                                      .blockSize = 4 * size};
    VkAllocationCreateInfoVMA in_pool = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA};
    assert_vk(DEVICE_PROC(&the.world->harness, vkCreateMemoryPoolVMA)(the.device, &info, &in_pool.pool));
    VkMemoryAllocateFlagsInfo addressable = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, &in_pool,
                                             VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
    VkDeviceMemory hole = VK_NULL_HANDLE;
    assert_vk(memory_try_allocate(&the.world->harness, size + 256 * KIB, 0, &in_pool, &hole));
    assert_vk(memory_try_allocate(&the.world->harness, size, 0, &addressable, &the.memory));
    vkFreeMemory(the.device, hole, NULL);
    the.offered =
        (VkDefragmentationResourcesInfoVMA){.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_RESOURCES_INFO_VMA,
                                            .queue = the.world->harness.queue,
                                            .pBuffers = the.buffers,
                                            .pImages = the.images};
    return in_pool.pool;
}

static void end_case(void)
{
    VkMemoryPoolVMA pool = world_describe(the.world, the.memory).pool;
    for (uint32_t i = 0; i < the.offered.bufferCount; i++)
        vkDestroyBuffer(the.device, the.buffers[i].buffer, NULL);
    for (uint32_t i = 0; i < the.offered.imageCount; i++)
        vkDestroyImage(the.device, the.images[i].image, NULL);
    vkFreeMemory(the.device, the.memory, NULL);
    assert_vk(DEVICE_PROC(&the.world->harness, vkDestroyMemoryPoolVMA)(the.device, pool));
}

static VkBuffer bind_buffer(VkDeviceSize offset, VkDeviceSize size, VkBufferUsageFlags usage)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, .size = size, .usage = usage};
    VkBuffer buffer = VK_NULL_HANDLE;
    assert_vk(vkCreateBuffer(the.device, &info, NULL, &buffer));
    assert_vk(vkBindBufferMemory(the.device, buffer, the.memory, offset));
    return buffer;
}

static void offer_buffer(VkDeviceSize offset, VkDeviceSize size, VkBufferUsageFlags usage)
{
    the.buffers[the.offered.bufferCount++].buffer = bind_buffer(offset, size, usage);
}

static VkImage offer_image(VkDeviceSize offset, VkImageCreateInfo info, VkImageLayout layout)
{
    VkImage image = VK_NULL_HANDLE;
    assert_vk(vkCreateImage(the.device, &info, NULL, &image));
    assert_vk(vkBindImageMemory(the.device, image, the.memory, offset));
    the.images[the.offered.imageCount++] = (VkDefragmentationImageVMA){.image = image, .layout = layout};
    return image;
}

static void offer_in_general_layout(VkImageCreateInfo info, VkImageAspectFlags aspects)
{
    VkImage image = offer_image(0, info, VK_IMAGE_LAYOUT_GENERAL);
    const struct shape whole = {.levels = 1, .layers = 1, .parts = {{.aspect = aspects}}};
    VkCommandBuffer commands = commands_begin(&the.world->harness);
    shape_transition(&whole, commands, image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    commands_run(&the.world->harness, commands);
}

static void assert_outcome(const VkDefragmentationStatisticsVMA *done, VkUnmovedReasonVMA reason,
                           uint32_t count)
{
    assert_int_equal(done->allocationsMoved, reason == MOVES);
    for (uint32_t i = 0; i < VK_MAX_UNMOVED_REASONS_VMA; i++)
        assert_int_equal(done->unmovedCounts[i], i == reason ? count : 0);
}

static void expect_of_resources(VkUnmovedReasonVMA reason)
{
    VkDefragmentationStatisticsVMA done = blank_statistics();
    assert_vk(the.world->defragment_resources(the.device, &thoroughly, &the.offered, NULL, &done));
    assert_outcome(&done, reason, the.offered.bufferCount + the.offered.imageCount);
    for (VkDefragmentationBufferVMA *entry = the.buffers; entry < the.buffers + the.offered.bufferCount;
         entry++) {
        assert_int_equal(entry->newBuffer != VK_NULL_HANDLE, reason == MOVES);
        entry->buffer = entry->newBuffer ? entry->newBuffer : entry->buffer;
    }
    for (VkDefragmentationImageVMA *entry = the.images; entry < the.images + the.offered.imageCount;
         entry++) {
        assert_int_equal(entry->newImage != VK_NULL_HANDLE, reason == MOVES);
        entry->image = entry->newImage ? entry->newImage : entry->image;
    }
}

static void expect_of_memory(VkDeviceMemory memory, VkUnmovedReasonVMA reason)
{
    VkDefragmentationStatisticsVMA done = blank_statistics();
    VkBool32 moved = 2;
    assert_vk(the.world->defragment_memory(the.device, &thoroughly, 1, &memory, &moved, &done));
    assert_outcome(&done, reason, 1);
    assert_int_equal(moved, reason == MOVES);
}

TEST(every_byte_moves_whatever_the_buffers_cover_or_allow_and_needs_no_invalidation)
{
    begin_case(VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_CACHED_BIT, SIZE, 0);
    offer_buffer(4 * KIB, 8 * KIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    offer_buffer(8 * KIB, 8 * KIB, VK_BUFFER_USAGE_UNIFORM_BUFFER_BIT);
    memset(memory_map(&the.world->harness, the.memory), 0x5C, SIZE);
    VkMappedMemoryRange all = {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, the.memory, 0, VK_WHOLE_SIZE};
    assert_vk(vkFlushMappedMemoryRanges(the.device, 1, &all));
    vkUnmapMemory(the.device, the.memory);
    expect_of_resources(MOVES);
    assert_true(bytes_all_equal(memory_map(&the.world->harness, the.memory), SIZE, 0x5C));
    end_case();
}

// The image needs more alignment than its allocation has, so it lies at a shift that the move changes.
TEST(a_buffer_and_an_image_in_a_second_place_move_together)
{
    struct harness *harness = &the.world->harness;
    const struct bound_buffer *staging = &the.world->staging;
    begin_case(0, 5 * MIB, 0);
    uint64_t allocations = harness_totals(harness).allocationCount;
    offer_buffer(5 * MIB - 64 * KIB, KIB,
                 VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    VkImageCreateInfo info = rig_image_info(16, 16);
    info.arrayLayers = TEST_GPU_ODD_LAYERS;
    struct bound_image image = {offer_image(0, info, VK_IMAGE_LAYOUT_GENERAL), the.memory, 16, 16};
    bool is_demanding = harness->properties.deviceType == VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
    assert_int_equal(harness_totals(harness).allocationCount, allocations + is_demanding);
    memset(staging->mapped, 0x31, KIB);
    VkCommandBuffer commands = commands_begin(harness);
    const struct shape layered = {
        .levels = 1, .layers = info.arrayLayers, .parts = {{.aspect = VK_IMAGE_ASPECT_COLOR_BIT}}};
    shape_transition(&layered, commands, image.image, VK_IMAGE_LAYOUT_UNDEFINED, VK_IMAGE_LAYOUT_GENERAL);
    commands_copy_to_image(commands, staging->buffer, &image);
    vkCmdFillBuffer(commands, the.buffers[0].buffer, 0, KIB, 0x31313131);
    commands_run(harness, commands);

    expect_of_resources(MOVES);
    assert_int_equal(harness_totals(harness).allocationCount, allocations); // the new place suits both
    image.image = the.images[0].image;
    memset(staging->mapped, 0, 2 * KIB);
    commands = commands_begin(harness);
    commands_copy_from_image(commands, &image, staging->buffer);
    vkCmdCopyBuffer(commands, the.buffers[0].buffer, staging->buffer, 1, &(VkBufferCopy){0, KIB, KIB});
    commands_run(harness, commands);
    assert_true(bytes_all_equal(staging->mapped, 2 * KIB, 0x31));
    end_case();
}

// The layer's own buffer cannot be bound there, and only it could carry what the host wrote after the image.
TEST(bytes_beside_an_image_are_never_left_behind)
{
    begin_case(MEMORY_HOST, SIZE, 0);
    VkImageCreateInfo info = rig_image_info(16, 16);
    info.tiling = VK_IMAGE_TILING_LINEAR;
    offer_image(0, info, VK_IMAGE_LAYOUT_UNDEFINED);
    memset(memory_map(&the.world->harness, the.memory), 0x5C, SIZE);
    test_gpu_find(the.device)->configure(the.device, &(struct test_gpu_settings){.buffer_alignment = MIB});
    expect_of_resources(REASON(NOT_COPYABLE));
    end_case();
}

TEST(memory_moves_only_once_all_its_resources_are_offered)
{
    begin_case(0, SIZE, 0);
    offer_buffer(0, KIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    VkBuffer other = bind_buffer(4 * KIB, KIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    expect_of_resources(REASON(SHARED_MEMORY));
    vkDestroyBuffer(the.device, other, NULL);
    expect_of_resources(MOVES);
    end_case();

    begin_case(0, SIZE, 0);
    offer_image(0, rig_image_info(16, 16), VK_IMAGE_LAYOUT_UNDEFINED);
    offer_buffer(0, KIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    expect_of_resources(REASON(SHARED_MEMORY));
    end_case();
}

TEST(a_resource_that_outlives_its_memory_is_not_taken_for_the_next_allocation)
{
    begin_case(0, SIZE, 0);
    offer_buffer(0, KIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    VkDeviceMemory freed = the.memory;
    VkAllocationCreateInfoVMA in_pool = {.sType = VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA,
                                         .pool = world_describe(the.world, freed).pool};
    VkDeviceMemory hole = VK_NULL_HANDLE;
    assert_vk(memory_try_allocate(&the.world->harness, 2 * SIZE, 0, &in_pool, &hole));
    vkFreeMemory(the.device, freed, NULL);
    assert_vk(memory_try_allocate(&the.world->harness, SIZE, 0, &in_pool, &the.memory));
    require(the.memory == freed);
    vkFreeMemory(the.device, hole, NULL);
    expect_of_resources(REASON(NOT_POOLED));

    VkBuffer stale = the.buffers[--the.offered.bufferCount].buffer;
    offer_buffer(0, KIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    expect_of_resources(MOVES);
    vkDestroyBuffer(the.device, stale, NULL);
    end_case();
}

TEST(each_kind_of_image_moves_or_has_its_reason)
{
    const VkFormat formats[] = {VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB};
    const VkImageFormatListCreateInfo views = {VK_STRUCTURE_TYPE_IMAGE_FORMAT_LIST_CREATE_INFO, NULL, 2,
                                               formats};
    const VkBaseInStructure unknown = {.sType = RIG_UNKNOWN_STRUCTURE};
    const struct {
        const void *chain;
        VkImageUsageFlags usage;
        VkImageLayout layout;
        VkUnmovedReasonVMA reason;
    } cases[] = {
        {NULL, VK_IMAGE_USAGE_TRANSFER_DST_BIT, VK_IMAGE_LAYOUT_GENERAL, REASON(NOT_COPYABLE)},
        {NULL, TRANSFER_USAGE, VK_IMAGE_LAYOUT_PREINITIALIZED, REASON(NOT_COPYABLE)},
        {&unknown, TRANSFER_USAGE, VK_IMAGE_LAYOUT_GENERAL, REASON(UNSUPPORTED)},
        {&views, VK_IMAGE_USAGE_SAMPLED_BIT, VK_IMAGE_LAYOUT_UNDEFINED, MOVES},
    };
    for (uint32_t i = 0; i < COUNT_OF(cases); i++) {
        begin_case(0, SIZE, 0);
        VkImageCreateInfo info = rig_image_info(16, 16);
        info.pNext = cases[i].chain;
        info.flags = VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT;
        info.usage = cases[i].usage;
        offer_image(0, info, cases[i].layout);
        // Validation does not know that structure either.
        the.world->harness.validation_count -= cases[i].chain == &unknown;
        expect_of_resources(cases[i].reason);
        end_case();
    }
}

TEST(a_stencil_aspect_needs_transfer_usages_of_its_own)
{
    for (int is_copyable = 0; is_copyable < 2; is_copyable++) {
        begin_case(0, SIZE, 0);
        VkImageStencilUsageCreateInfo stencil = {VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO, NULL,
                                                 is_copyable ? TRANSFER_USAGE
                                                             : VK_IMAGE_USAGE_TRANSFER_DST_BIT};
        VkImageCreateInfo info = rig_image_info(16, 16);
        info.pNext = &stencil;
        info.format = VK_FORMAT_D32_SFLOAT_S8_UINT;
        info.usage = TRANSFER_USAGE;
        offer_in_general_layout(info, VK_IMAGE_ASPECT_DEPTH_BIT | VK_IMAGE_ASPECT_STENCIL_BIT);
        expect_of_resources(is_copyable ? MOVES : REASON(NOT_COPYABLE));
        end_case();
    }
}

TEST(a_queue_without_graphics_copies_only_plain_color_images)
{
    const struct {
        VkFormat format;
        VkImageAspectFlags aspect;
        VkSampleCountFlagBits samples;
        VkUnmovedReasonVMA reason;
    } cases[] = {
        {VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_ASPECT_COLOR_BIT, VK_SAMPLE_COUNT_1_BIT, MOVES},
        {VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_ASPECT_COLOR_BIT, VK_SAMPLE_COUNT_4_BIT, REASON(NOT_COPYABLE)},
        {VK_FORMAT_D16_UNORM, VK_IMAGE_ASPECT_DEPTH_BIT, VK_SAMPLE_COUNT_1_BIT, REASON(NOT_COPYABLE)},
    };
    for (uint32_t i = 0; i < COUNT_OF(cases); i++) {
        begin_case(0, SIZE, 0);
        VkImageCreateInfo info = rig_image_info(16, 16);
        info.format = cases[i].format;
        info.samples = cases[i].samples;
        offer_in_general_layout(info, cases[i].aspect);
        expect_of_resources(cases[i].reason);
        end_case();
    }
}

// Without validation: the driver has one queue family and may predate the wide usages, and ignores both.
TEST(a_buffers_families_and_wide_usage_count)
{
    const struct {
        uint32_t families[2];
        uint64_t usage;
        VkUnmovedReasonVMA reason;
    } cases[] = {
        {{1, 0}, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT, MOVES},
        {{1, 2}, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT, REASON(NOT_COPYABLE)},
        {{1, 0}, VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT, REASON(DEVICE_ADDRESS)},
    };
    for (uint32_t i = 0; i < COUNT_OF(cases); i++) {
        begin_case(0, SIZE, 0);
        // VkBufferUsageFlags2CreateInfo
        const struct {
            VkStructureType sType;
            const void *pNext;
            uint64_t usage;
        } wide = {(VkStructureType)1000470006, NULL, cases[i].usage};
        VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                                   .pNext = &wide,
                                   .size = KIB,
                                   .usage = VK_BUFFER_USAGE_VERTEX_BUFFER_BIT,
                                   .sharingMode = VK_SHARING_MODE_CONCURRENT,
                                   .queueFamilyIndexCount = 2,
                                   .pQueueFamilyIndices = cases[i].families};
        VkBuffer *buffer = &the.buffers[the.offered.bufferCount++].buffer;
        assert_vk(vkCreateBuffer(the.device, &info, NULL, buffer));
        assert_vk(vkBindBufferMemory(the.device, *buffer, the.memory, 0));
        expect_of_resources(cases[i].reason);
        end_case();
    }
}

TEST(memory_and_pools_have_their_reasons)
{
    begin_case(MEMORY_HOST, SIZE, 0);
    offer_buffer(0, KIB, VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT);
    expect_of_resources(REASON(DEVICE_ADDRESS));
    end_case();

    begin_case(MEMORY_HOST, SIZE, VK_MEMORY_POOL_CREATE_LINEAR_BIT_VMA);
    offer_buffer(0, KIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    expect_of_resources(REASON(LINEAR_POOL));
    expect_of_memory(the.memory, REASON(LINEAR_POOL));
    end_case();

    VkDefragmentationInfoVMA rival = thoroughly;
    VkDefragmentationContextVMA context = VK_NULL_HANDLE;
    rival.pool = begin_case(MEMORY_HOST, SIZE, 0);
    offer_buffer(0, KIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    assert_vk(the.world->begin(the.device, &rival, &context));
    expect_of_resources(REASON(BUSY));
    expect_of_memory(the.memory, REASON(BUSY));
    assert_vk(the.world->end(the.device, context, NULL));
    expect_of_memory(the.memory, MOVES);
    // The buffer was left behind in the old place.
    expect_of_resources(REASON(NOT_POOLED));
    expect_of_memory(the.world->staging.memory, REASON(NOT_POOLED));
    end_case();

    begin_case(0, SIZE, 0);
    offer_image(0, rig_image_info(16, 16), VK_IMAGE_LAYOUT_UNDEFINED);
    bool is_mappable =
        world_describe(the.world, the.memory).propertyFlags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT;
    expect_of_memory(the.memory, is_mappable ? REASON(NOT_COPYABLE) : REASON(NOT_HOST_VISIBLE));
    end_case();
}

TEST(a_device_without_the_extension_tracks_nothing)
{
    struct harness unaware;
    harness_open(&unaware, &(struct harness_options){.layer = LAYER_ON_UNAWARE});
    struct bound_buffer bound = bound_buffer_create(&unaware, KIB, 0);
    VkDefragmentationResourcesInfoVMA offered = {
        .sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_RESOURCES_INFO_VMA,
        .queue = unaware.queue,
        .bufferCount = 1,
        .pBuffers = &(VkDefragmentationBufferVMA){.buffer = bound.buffer}};
    VkDefragmentationStatisticsVMA done = blank_statistics();
    assert_vk(
        DEVICE_PROC(&unaware, vkDefragmentResourcesVMA)(unaware.device, &thoroughly, &offered, NULL, &done));
    assert_outcome(&done, REASON(UNTRACKED), 1);
    bound_buffer_destroy(&unaware, &bound);
    harness_close(&unaware);
}

#define assert_resources_refused(words)                                                                      \
    assert_refused(the.world->defragment_resources(the.device, &thoroughly, &the.offered, NULL, NULL),       \
                   VK_ERROR_INVALID_USAGE_VMA, words)

TEST(bad_input_is_refused_and_moves_nothing)
{
    begin_case(MEMORY_HOST, SIZE, 0);
    offer_buffer(0, KIB, VK_BUFFER_USAGE_VERTEX_BUFFER_BIT);
    the.buffers[the.offered.bufferCount++] = the.buffers[0];
    assert_resources_refused("twice");
    the.offered.bufferCount = 1;
    the.offered.queueFamilyIndex = 99;
    assert_resources_refused("family");
    the.offered.queueFamilyIndex = 0;
    the.offered.pBuffers = NULL;
    assert_resources_refused("NULL");
    the.offered.pBuffers = the.buffers;

    VkDeviceMemory memories[] = {the.memory, VK_NULL_HANDLE};
    assert_refused(the.world->defragment_memory(the.device, &thoroughly, 2, memories, NULL, NULL),
                   VK_ERROR_INVALID_USAGE_VMA, "not a live allocation");
    assert_refused(the.world->defragment_memory(the.device, NULL, 1, memories, NULL, NULL),
                   VK_ERROR_INVALID_USAGE_VMA, "missing");
    assert_vk(the.world->defragment_memory(the.device, &thoroughly, 0, NULL, NULL, NULL));
    expect_of_resources(MOVES);
    end_case();
}

#define CASES(name) cmocka_unit_test_setup_teardown(name, open_world, close_world)

int main(void)
{
    const struct CMUnitTest tests[] = {
        CASES(every_byte_moves_whatever_the_buffers_cover_or_allow_and_needs_no_invalidation),
        CASES(a_buffer_and_an_image_in_a_second_place_move_together),
        CASES(bytes_beside_an_image_are_never_left_behind),
        CASES(memory_moves_only_once_all_its_resources_are_offered),
        CASES(a_resource_that_outlives_its_memory_is_not_taken_for_the_next_allocation),
        CASES(each_kind_of_image_moves_or_has_its_reason),
        CASES(a_stencil_aspect_needs_transfer_usages_of_its_own),
        cmocka_unit_test_setup_teardown(a_buffers_families_and_wide_usage_count, open_unvalidated_world,
                                        close_world),
        cmocka_unit_test_setup_teardown(a_queue_without_graphics_copies_only_plain_color_images,
                                        open_world_without_graphics, close_world),
        CASES(memory_and_pools_have_their_reasons),
        CASES(a_device_without_the_extension_tracks_nothing),
        CASES(bad_input_is_refused_and_moves_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
