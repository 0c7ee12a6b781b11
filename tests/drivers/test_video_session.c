// When RADV records the reset of an AV1 session, it maps the session's whole VkDeviceMemory and then unmaps
// it. That ends any other mapping of the same memory.
#include <string.h>

#include "tests/gpu/rig.h"

#define PARTS_MAX 2
#define PART_SIZE_MAX (40 * MIB)
#define STAGING_MAX 200

struct decoder {
    VkVideoSessionKHR session;
    VkVideoSessionParametersKHR parameters;
    uint32_t part_count;
    VkDeviceMemory parts[PARTS_MAX];
};

static void decoder_harness_open(struct harness *harness)
{
    VkPhysicalDeviceVulkan13Features features = {
        .sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_3_FEATURES, .synchronization2 = VK_TRUE};
    assert_vk(harness_create_instance(harness,
                                      &(struct harness_options){
                                          .validation = VALIDATION_BELOW,
                                          .device_next = &features,
                                          .device_extensions = NAMES(VK_KHR_VIDEO_QUEUE_EXTENSION_NAME,
                                                                     VK_KHR_VIDEO_DECODE_QUEUE_EXTENSION_NAME,
                                                                     VK_KHR_VIDEO_DECODE_AV1_EXTENSION_NAME),
                                          .extra_queue_flags = VK_QUEUE_VIDEO_DECODE_BIT_KHR,
                                      }));
    require(harness->extra_family != VK_QUEUE_FAMILY_IGNORED); // no skip: the shim was given a video engine
    assert_vk(harness_create_device(harness));
}

static VkVideoSessionKHR session_create(const struct harness *harness)
{
    VkVideoDecodeAV1ProfileInfoKHR av1 = {.sType = VK_STRUCTURE_TYPE_VIDEO_DECODE_AV1_PROFILE_INFO_KHR};
    VkVideoProfileInfoKHR profile = {
        .sType = VK_STRUCTURE_TYPE_VIDEO_PROFILE_INFO_KHR,
        .pNext = &av1,
        .videoCodecOperation = VK_VIDEO_CODEC_OPERATION_DECODE_AV1_BIT_KHR,
        .chromaSubsampling = VK_VIDEO_CHROMA_SUBSAMPLING_420_BIT_KHR,
        .lumaBitDepth = VK_VIDEO_COMPONENT_BIT_DEPTH_8_BIT_KHR,
        .chromaBitDepth = VK_VIDEO_COMPONENT_BIT_DEPTH_8_BIT_KHR,
    };
    VkVideoSessionCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_CREATE_INFO_KHR,
        .queueFamilyIndex = harness->extra_family,
        .pVideoProfile = &profile,
        .pictureFormat = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM,
        .maxCodedExtent = {1920, 1080},
        .referencePictureFormat = VK_FORMAT_G8_B8R8_2PLANE_420_UNORM,
        .maxDpbSlots = 8,
        .maxActiveReferencePictures = 7,
        .pStdHeaderVersion = &(VkExtensionProperties){VK_STD_VULKAN_VIDEO_CODEC_AV1_DECODE_EXTENSION_NAME,
                                                      VK_STD_VULKAN_VIDEO_CODEC_AV1_DECODE_SPEC_VERSION},
    };
    VkVideoSessionKHR session;
    assert_vk(DEVICE_PROC(harness, vkCreateVideoSessionKHR)(harness->device, &info, NULL, &session));
    return session;
}

static VkVideoSessionParametersKHR parameters_create(const struct harness *harness, VkVideoSessionKHR session)
{
    StdVideoAV1SequenceHeader header = {
        .max_frame_width_minus_1 = 1919,
        .max_frame_height_minus_1 = 1079,
        .pColorConfig = &(StdVideoAV1ColorConfig){.BitDepth = 8, .subsampling_x = 1, .subsampling_y = 1},
    };
    VkVideoDecodeAV1SessionParametersCreateInfoKHR av1 = {
        VK_STRUCTURE_TYPE_VIDEO_DECODE_AV1_SESSION_PARAMETERS_CREATE_INFO_KHR, NULL, &header};
    VkVideoSessionParametersCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_PARAMETERS_CREATE_INFO_KHR,
        .pNext = &av1,
        .videoSession = session};
    VkVideoSessionParametersKHR parameters;
    assert_vk(
        DEVICE_PROC(harness, vkCreateVideoSessionParametersKHR)(harness->device, &info, NULL, &parameters));
    return parameters;
}

// The part that RADV maps accepts only mappable types, like the staging buffers. Parts that `decoder` already
// has are used.
static void decoder_start(const struct harness *harness, struct decoder *decoder)
{
    decoder->session = session_create(harness);
    VkVideoSessionMemoryRequirementsKHR needs[PARTS_MAX];
    for (size_t i = 0; i < PARTS_MAX; i++)
        needs[i] = (VkVideoSessionMemoryRequirementsKHR){
            .sType = VK_STRUCTURE_TYPE_VIDEO_SESSION_MEMORY_REQUIREMENTS_KHR};
    decoder->part_count = PARTS_MAX;
    assert_vk(DEVICE_PROC(harness, vkGetVideoSessionMemoryRequirementsKHR)(harness->device, decoder->session,
                                                                           &decoder->part_count, needs));
    for (uint32_t i = 0; i < decoder->part_count; i++) {
        const VkMemoryRequirements *part = &needs[i].memoryRequirements;
        require(part->size <= PART_SIZE_MAX);
        if (!decoder->parts[i])
            decoder->parts[i] =
                memory_allocate(harness, part->size, memory_type_find(harness, part->memoryTypeBits, 0));
        VkBindVideoSessionMemoryInfoKHR bind = {
            .sType = VK_STRUCTURE_TYPE_BIND_VIDEO_SESSION_MEMORY_INFO_KHR,
            .memoryBindIndex = needs[i].memoryBindIndex,
            .memory = decoder->parts[i],
            .memorySize = part->size,
        };
        assert_vk(
            DEVICE_PROC(harness, vkBindVideoSessionMemoryKHR)(harness->device, decoder->session, 1, &bind));
    }
    decoder->parameters = parameters_create(harness, decoder->session);
}

static void decoder_reset(struct harness *harness, const struct decoder *decoder)
{
    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO,
                                    .queueFamilyIndex = harness->extra_family};
    if (!harness->command_pool)
        assert_vk(vkCreateCommandPool(harness->device, &pool, NULL, &harness->command_pool));
    VkCommandBuffer commands = commands_begin(harness);
    VkVideoBeginCodingInfoKHR begin = {.sType = VK_STRUCTURE_TYPE_VIDEO_BEGIN_CODING_INFO_KHR,
                                       .videoSession = decoder->session,
                                       .videoSessionParameters = decoder->parameters};
    VkVideoCodingControlInfoKHR reset = {.sType = VK_STRUCTURE_TYPE_VIDEO_CODING_CONTROL_INFO_KHR,
                                         .flags = VK_VIDEO_CODING_CONTROL_RESET_BIT_KHR};
    VkVideoEndCodingInfoKHR end = {.sType = VK_STRUCTURE_TYPE_VIDEO_END_CODING_INFO_KHR};
    DEVICE_PROC(harness, vkCmdBeginVideoCodingKHR)(commands, &begin);
    DEVICE_PROC(harness, vkCmdControlVideoCodingKHR)(commands, &reset);
    DEVICE_PROC(harness, vkCmdEndVideoCodingKHR)(commands, &end);
    assert_vk(vkEndCommandBuffer(commands));
    vkFreeCommandBuffers(harness->device, harness->command_pool, 1, &commands);
}

static void decoder_destroy(const struct harness *harness, const struct decoder *decoder)
{
    DEVICE_PROC(harness, vkDestroyVideoSessionParametersKHR)(harness->device, decoder->parameters, NULL);
    DEVICE_PROC(harness, vkDestroyVideoSessionKHR)(harness->device, decoder->session, NULL);
    for (size_t i = 0; i < PARTS_MAX; i++)
        vkFreeMemory(harness->device, decoder->parts[i], NULL);
}

static struct bound_buffer staging_create(const struct harness *harness, VkDeviceSize size)
{
    struct bound_buffer staging = bound_buffer_create(harness, size, MEMORY_HOST);
    memset(staging.mapped, 1, 4 * KIB);
    return staging;
}

// A lost mapping is a segmentation fault, which cmocka reports as a failure.
static void staging_check_and_destroy(const struct harness *harness, const struct bound_buffer *staging)
{
    assert_true(bytes_all_equal(staging->mapped, 4 * KIB, 1));
    bound_buffer_destroy(harness, staging);
}

static void mappings_outlast_a_reset(uint32_t count, VkDeviceSize size, bool memory_first)
{
    struct harness harness;
    decoder_harness_open(&harness);
    struct bound_buffer staging[STAGING_MAX];
    for (uint32_t i = 0; i < count; i++)
        staging[i] = staging_create(&harness, size);
    struct decoder decoder = {0};
    for (size_t i = 0; memory_first && i < PARTS_MAX; i++)
        decoder.parts[i] =
            memory_allocate(&harness, PART_SIZE_MAX, memory_type_find(&harness, UINT32_MAX, MEMORY_HOST));
    decoder_start(&harness, &decoder);
    struct bound_buffer later = staging_create(&harness, 64 * KIB);
    decoder_reset(&harness, &decoder);
    staging_check_and_destroy(&harness, &later);
    for (uint32_t i = 0; i < count; i++)
        staging_check_and_destroy(&harness, &staging[i]);
    decoder_destroy(&harness, &decoder);
    harness_close(&harness);
}

static void persistent_mappings_survive(void **state)
{
    (void)state;
    mappings_outlast_a_reset(STAGING_MAX, 4 * MIB, false);
    mappings_outlast_a_reset(1, 4 * KIB, false);
}

static void also_if_the_memory_is_older_than_the_session(void **state)
{
    (void)state;
    mappings_outlast_a_reset(STAGING_MAX, 4 * MIB, true);
}

// The layer keeps a block mapped after the program has unmapped and freed all that was in it.
static void memory_that_was_once_mapped_can_be_mapped_again(void **state)
{
    (void)state;
    struct harness harness;
    decoder_harness_open(&harness);
    for (int i = 0; i < 2; i++) {
        struct bound_buffer upload = staging_create(&harness, 40 * MIB);
        vkUnmapMemory(harness.device, upload.memory);
        bound_buffer_destroy(&harness, &upload);
    }
    struct decoder decoder = {0};
    decoder_start(&harness, &decoder);
    decoder_reset(&harness, &decoder);
    struct bound_buffer beside = staging_create(&harness, MIB);
    staging_check_and_destroy(&harness, &beside);
    decoder_destroy(&harness, &decoder);
    struct bound_buffer in_its_place = staging_create(&harness, 64 * KIB);
    staging_check_and_destroy(&harness, &in_its_place);
    harness_close(&harness);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(persistent_mappings_survive),
        cmocka_unit_test(also_if_the_memory_is_older_than_the_session),
        cmocka_unit_test(memory_that_was_once_mapped_can_be_mapped_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
