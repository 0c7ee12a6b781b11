#include "tests/gpu/rig.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void environment_prepare(const struct rig_options *options)
{
    const char *profile = options->profile ? options->profile : getenv("VMA_TEST_DRIVER");
    if (!options->profile && !harness_executes())
        profile = "transparent";
    require(profile);
    setenv("VMA_TEST_GPU", profile, 1);
    char extensions[1024] = "";
    for (const char *const *name = options->harness.device_extensions; name && *name; name++) {
        size_t used = strlen(extensions);
        snprintf(extensions + used, sizeof extensions - used, "%s,", *name);
    }
    setenv("VMA_TEST_GPU_EXTENSIONS", extensions, 1);
    setenv("VMA_TEST_GPU_API_MINOR", options->api_minor ? options->api_minor : "", 1);
}

void rig_open(struct rig *rig, const struct rig_options *options)
{
    const struct rig_options defaults = {0};
    if (!options)
        options = &defaults;
    environment_prepare(options);
    harness_open(&rig->harness, &options->harness);
    rig->device = rig->harness.device;
    rig->gpu = test_gpu_find(rig->device);
    require(rig->gpu);
}

void rig_close(struct rig *rig)
{
    harness_close(&rig->harness);
}

void rig_open_sparse(struct rig *rig, struct rig_options options)
{
    skip_sparse_in_wine32();
    environment_prepare(&options);
    assert_vk(harness_create_instance(&rig->harness, &options.harness));
    VkPhysicalDeviceFeatures2 features = {.sType = VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2};
    vkGetPhysicalDeviceFeatures2(rig->harness.physical_device, &features);
    harness_close(&rig->harness);
    if (!features.features.sparseBinding)
        skip_because("the driver lacks sparse binding, which Debian 13's lavapipe has");
    options.harness.device_next = &features;
    options.harness.extra_queue_flags = VK_QUEUE_SPARSE_BINDING_BIT;
    rig_open(rig, &options);
    rig->harness.options.device_next = NULL;
}

struct test_gpu_counters rig_counters(const struct rig *rig)
{
    return rig->gpu->counters(rig->device);
}

uint64_t rig_calls(const struct rig *rig, enum test_gpu_call call)
{
    return rig_counters(rig).calls[call];
}

bool rig_is_pooled(const struct rig *rig, VkDeviceMemory memory)
{
    require(memory);
    return !rig->gpu->describe_memory(rig->device, memory, NULL);
}

struct test_gpu_memory rig_describe(const struct rig *rig, VkDeviceMemory driver_memory)
{
    struct test_gpu_memory description;
    require(rig->gpu->describe_memory(rig->device, driver_memory, &description));
    return description;
}

struct test_gpu_binding rig_locate(const struct rig *rig, uint64_t resource)
{
    struct test_gpu_binding binding;
    require(rig->gpu->locate(rig->device, resource, &binding));
    return binding;
}

VkMemoryRequirements rig_buffer_needs(const struct rig *rig, VkBuffer buffer)
{
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(rig->device, buffer, &needs);
    return needs;
}

VkMemoryRequirements rig_image_needs(const struct rig *rig, VkImage image)
{
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(rig->device, image, &needs);
    return needs;
}

VkImageCreateInfo rig_image_info(uint32_t width, uint32_t height)
{
    return (VkImageCreateInfo){
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8G8B8A8_UNORM,
        .extent = {width, height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
    };
}

VkImage rig_image_create(const struct rig *rig, const VkImageCreateInfo *info)
{
    VkImage image;
    assert_vk(vkCreateImage(rig->device, info, NULL, &image));
    return image;
}

VkBuffer rig_sparse_buffer_create(const struct rig *rig, VkDeviceSize size)
{
    VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .flags = VK_BUFFER_CREATE_SPARSE_BINDING_BIT,
        .size = size,
        .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    };
    VkBuffer buffer;
    assert_vk(vkCreateBuffer(rig->device, &info, NULL, &buffer));
    return buffer;
}

VkResult rig_sparse_bind(const struct rig *rig, VkBuffer buffer, VkSparseMemoryBind bind)
{
    VkSparseBufferMemoryBindInfo binds = {buffer, 1, &bind};
    VkBindSparseInfo info = {
        .sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO, .bufferBindCount = 1, .pBufferBinds = &binds};
    return sparse_bind(&rig->harness, &info);
}

VkBuffer rig_buffer_bind(const struct rig *rig, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size)
{
    VkBuffer buffer = buffer_create(&rig->harness, size, 0);
    require(rig_buffer_needs(rig, buffer).size >= size);
    assert_vk(vkBindBufferMemory(rig->device, buffer, memory, offset));
    return buffer;
}

VkResult rig_flush(const struct rig *rig, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size)
{
    VkMappedMemoryRange range = {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memory, offset, size};
    return vkFlushMappedMemoryRanges(rig->device, 1, &range);
}

VkResult rig_invalidate(const struct rig *rig, VkDeviceMemory memory, VkDeviceSize offset, VkDeviceSize size)
{
    VkMappedMemoryRange range = {VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, memory, offset, size};
    return vkInvalidateMappedMemoryRanges(rig->device, 1, &range);
}

void rig_device_fill(struct rig *rig, VkBuffer buffer, uint8_t byte)
{
    VkCommandBuffer commands = commands_begin(&rig->harness);
    vkCmdFillBuffer(commands, buffer, 0, VK_WHOLE_SIZE, byte * 0x01010101u);
    commands_run(&rig->harness, commands);
}

bool rig_device_holds(struct rig *rig, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size, uint8_t byte)
{
    struct bound_buffer staging = bound_buffer_create(&rig->harness, size, MEMORY_HOST);
    memset(staging.mapped, ~byte, (size_t)size);
    VkCommandBuffer commands = commands_begin(&rig->harness);
    vkCmdCopyBuffer(commands, buffer, staging.buffer, 1, &(VkBufferCopy){.srcOffset = offset, .size = size});
    commands_run(&rig->harness, commands);
    bool holds = bytes_all_equal(staging.mapped, size, byte);
    bound_buffer_destroy(&rig->harness, &staging);
    return holds;
}

bool bytes_all_equal(const void *bytes, VkDeviceSize size, uint8_t byte)
{
    const uint8_t *first = bytes;
    return *first == byte && memcmp(first, first + 1, (size_t)size - 1) == 0;
}
