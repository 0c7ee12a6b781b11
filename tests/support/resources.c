#include "tests/support/resources.h"

#include "tests/gpu/newer_api.h"

uint32_t memory_ordinary_types(const struct harness *harness)
{
    const VkMemoryPropertyFlags special = VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT |
                                          VK_MEMORY_PROPERTY_PROTECTED_BIT |
                                          VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD;
    uint32_t bits = 0;
    for (uint32_t i = 0; i < harness->memory.memoryTypeCount; i++) {
        const VkMemoryType *type = &harness->memory.memoryTypes[i];
        if (!(type->propertyFlags & special) &&
            !(harness->memory.memoryHeaps[type->heapIndex].flags & NEWER_MEMORY_HEAP_TILE_MEMORY_BIT))
            bits |= 1u << i;
    }
    return bits;
}

uint32_t memory_type_find(const struct harness *harness, uint32_t type_bits, VkMemoryPropertyFlags flags)
{
    for (uint32_t type = 0; type < harness->memory.memoryTypeCount; type++) {
        if ((type_bits >> type & 1) && (harness->memory.memoryTypes[type].propertyFlags & flags) == flags)
            return type;
    }
    check_fail(__FILE__, __LINE__, "no memory type of 0x%x has the flags 0x%x", type_bits, flags);
}

VkResult memory_try_allocate(const struct harness *harness, VkDeviceSize size, uint32_t type,
                             const void *next, VkDeviceMemory *memory)
{
    VkMemoryAllocateInfo info = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO,
        .pNext = next,
        .allocationSize = size,
        .memoryTypeIndex = type,
    };
    return vkAllocateMemory(harness->device, &info, NULL, memory);
}

VkDeviceMemory memory_allocate(const struct harness *harness, VkDeviceSize size, uint32_t type)
{
    VkDeviceMemory memory;
    assert_vk(memory_try_allocate(harness, size, type, NULL, &memory));
    return memory;
}

void *memory_map(const struct harness *harness, VkDeviceMemory memory)
{
    void *pointer;
    assert_vk(vkMapMemory(harness->device, memory, 0, VK_WHOLE_SIZE, 0, &pointer));
    return pointer;
}

VkBuffer buffer_create(const struct harness *harness, VkDeviceSize size, VkBufferUsageFlags usage)
{
    VkBufferCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .size = size,
        .usage = usage | VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT,
    };
    VkBuffer buffer;
    assert_vk(vkCreateBuffer(harness->device, &info, NULL, &buffer));
    return buffer;
}

VkImage image_create(const struct harness *harness, uint32_t width, uint32_t height, VkImageTiling tiling)
{
    VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = VK_FORMAT_R8G8B8A8_UNORM,
        .extent = {width, height, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .tiling = tiling,
        .usage = VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT,
    };
    VkImage image;
    assert_vk(vkCreateImage(harness->device, &info, NULL, &image));
    return image;
}

struct bound_buffer bound_buffer_create(const struct harness *harness, VkDeviceSize size,
                                        VkMemoryPropertyFlags flags)
{
    struct bound_buffer bound = {.buffer = buffer_create(harness, size, 0), .size = size};
    VkMemoryRequirements needs;
    vkGetBufferMemoryRequirements(harness->device, bound.buffer, &needs);
    bound.memory =
        memory_allocate(harness, needs.size, memory_type_find(harness, needs.memoryTypeBits, flags));
    assert_vk(vkBindBufferMemory(harness->device, bound.buffer, bound.memory, 0));
    if (flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT)
        bound.mapped = memory_map(harness, bound.memory);
    return bound;
}

void bound_buffer_destroy(const struct harness *harness, const struct bound_buffer *buffer)
{
    vkDestroyBuffer(harness->device, buffer->buffer, NULL);
    vkFreeMemory(harness->device, buffer->memory, NULL);
}

struct bound_image bound_image_create(const struct harness *harness, uint32_t width, uint32_t height)
{
    struct bound_image bound = {
        .image = image_create(harness, width, height, VK_IMAGE_TILING_OPTIMAL),
        .width = width,
        .height = height,
    };
    VkMemoryRequirements needs;
    vkGetImageMemoryRequirements(harness->device, bound.image, &needs);
    bound.memory =
        memory_allocate(harness, needs.size, memory_type_find(harness, needs.memoryTypeBits, MEMORY_DEVICE));
    assert_vk(vkBindImageMemory(harness->device, bound.image, bound.memory, 0));
    return bound;
}

void bound_image_destroy(const struct harness *harness, const struct bound_image *image)
{
    vkDestroyImage(harness->device, image->image, NULL);
    vkFreeMemory(harness->device, image->memory, NULL);
}

void image_round_trip(struct harness *harness, uint32_t width, uint32_t height)
{
    size_t count = (size_t)width * height;
    struct bound_buffer from = bound_buffer_create(harness, count * sizeof(uint32_t), MEMORY_HOST);
    struct bound_image image = bound_image_create(harness, width, height);
    struct bound_buffer to = bound_buffer_create(harness, from.size, MEMORY_HOST);
    uint32_t *sent = from.mapped;
    uint32_t *received = to.mapped;
    for (uint32_t i = 0; i < count; i++) {
        sent[i] = (i + width) * 2654435761u;
        received[i] = ~sent[i];
    }

    VkCommandBuffer commands = commands_begin(harness);
    commands_prepare_image(commands, image.image);
    commands_copy_to_image(commands, from.buffer, &image);
    commands_copy_from_image(commands, &image, to.buffer);
    commands_run(harness, commands);
    if (harness_can_check_device_writes()) {
        for (uint32_t i = 0; i < count; i++)
            require(received[i] == (i + width) * 2654435761u);
    }

    bound_buffer_destroy(harness, &from);
    bound_image_destroy(harness, &image);
    bound_buffer_destroy(harness, &to);
}

VkResult sparse_bind(const struct harness *harness, const VkBindSparseInfo *info)
{
    VkFenceCreateInfo fence_info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkFence fence;
    VkResult result = vkCreateFence(harness->device, &fence_info, NULL, &fence);
    if (result != VK_SUCCESS)
        return result;
    result = vkQueueBindSparse(harness->extra_queue, 1, info, fence);
    if (result == VK_SUCCESS)
        result = vkWaitForFences(harness->device, 1, &fence, VK_TRUE, UINT64_MAX);
    vkDestroyFence(harness->device, fence, NULL);
    return result;
}

VkCommandBuffer commands_begin(struct harness *harness)
{
    VkCommandPoolCreateInfo pool = {.sType = VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO};
    if (!harness->command_pool)
        assert_vk(vkCreateCommandPool(harness->device, &pool, NULL, &harness->command_pool));
    VkCommandBufferAllocateInfo info = {
        .sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO,
        .commandPool = harness->command_pool,
        .commandBufferCount = 1,
    };
    VkCommandBuffer commands;
    assert_vk(vkAllocateCommandBuffers(harness->device, &info, &commands));
    VkCommandBufferBeginInfo begin = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO};
    assert_vk(vkBeginCommandBuffer(commands, &begin));
    return commands;
}

void commands_barrier(VkCommandBuffer commands)
{
    VkMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_MEMORY_BARRIER,
        .srcAccessMask = VK_ACCESS_MEMORY_WRITE_BIT,
        .dstAccessMask = VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT | VK_ACCESS_HOST_READ_BIT,
    };
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                         VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1, &barrier, 0,
                         NULL, 0, NULL);
}

void commands_prepare_image(VkCommandBuffer commands, VkImage image)
{
    VkImageMemoryBarrier barrier = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_MEMORY_BARRIER,
        .dstAccessMask = VK_ACCESS_TRANSFER_READ_BIT | VK_ACCESS_TRANSFER_WRITE_BIT,
        .newLayout = VK_IMAGE_LAYOUT_GENERAL,
        .srcQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .dstQueueFamilyIndex = VK_QUEUE_FAMILY_IGNORED,
        .image = image,
        .subresourceRange = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .levelCount = 1, .layerCount = 1},
    };
    vkCmdPipelineBarrier(commands, VK_PIPELINE_STAGE_TOP_OF_PIPE_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT, 0, 0,
                         NULL, 0, NULL, 1, &barrier);
}

static VkBufferImageCopy whole_image(const struct bound_image *image)
{
    return (VkBufferImageCopy){
        .imageSubresource = {.aspectMask = VK_IMAGE_ASPECT_COLOR_BIT, .layerCount = 1},
        .imageExtent = {image->width, image->height, 1},
    };
}

void commands_copy_to_image(VkCommandBuffer commands, VkBuffer from, const struct bound_image *to)
{
    VkBufferImageCopy region = whole_image(to);
    vkCmdCopyBufferToImage(commands, from, to->image, VK_IMAGE_LAYOUT_GENERAL, 1, &region);
    commands_barrier(commands);
}

void commands_copy_from_image(VkCommandBuffer commands, const struct bound_image *from, VkBuffer to)
{
    VkBufferImageCopy region = whole_image(from);
    vkCmdCopyImageToBuffer(commands, from->image, VK_IMAGE_LAYOUT_GENERAL, to, 1, &region);
    commands_barrier(commands);
}

void commands_run(struct harness *harness, VkCommandBuffer commands)
{
    commands_barrier(commands);
    assert_vk(vkEndCommandBuffer(commands));
    VkSubmitInfo submit = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &commands};
    assert_vk(vkQueueSubmit(harness->queue, 1, &submit, VK_NULL_HANDLE));
    assert_vk(vkQueueWaitIdle(harness->queue));
    vkFreeCommandBuffers(harness->device, harness->command_pool, 1, &commands);
}
