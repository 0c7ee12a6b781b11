#include "layer/core/bind/probe.h"

#include "allocator/base/bits.h"
#include "layer/core/traits.h"

// Drivers give larger resources larger alignments. This is past the steps at 64 and 256 KiB.
#define PROBE_SIDE 512

// The specification's standard size of a sparse block. No known driver asks more of a sparse buffer.
#define SPARSE_BLOCK 65536

static VkResult worth_reporting(VkResult result)
{
    return result == VK_ERROR_OUT_OF_HOST_MEMORY ? result : VK_SUCCESS;
}

static VkBufferCreateInfo describe_buffer(const struct device *device, VkBufferCreateFlags flags)
{
    return (VkBufferCreateInfo){
        .sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
        .flags = flags,
        .size = PROBE_SIDE * PROBE_SIDE * 4,
        .usage = BUFFER_USAGE_OF_VULKAN_1_0 |
                 (device->capabilities.device_address ? VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT : 0),
    };
}

// None is created: on ANV, the first sparse resource burdens every later submission.
uint64_t probe_sparse_buffer_alignment(const struct device *device)
{
    if (!device->capabilities.sparse_binding || !device->capabilities.maintenance4)
        return 0;
    VkMemoryRequirements2 found = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    VkBufferCreateInfo info = describe_buffer(device, VK_BUFFER_CREATE_SPARSE_BINDING_BIT);
    VkDeviceBufferMemoryRequirements query = {VK_STRUCTURE_TYPE_DEVICE_BUFFER_MEMORY_REQUIREMENTS, NULL,
                                              &info};
    device->next.GetDeviceBufferMemoryRequirements(device->handle, &query, &found);
    return power_of_two_ceiling(found.memoryRequirements.alignment);
}

VkResult probe_buffer(const struct device *device, VkMemoryRequirements *found)
{
    VkBufferCreateInfo info = describe_buffer(device, 0);
    VkBuffer buffer = VK_NULL_HANDLE;
    VkResult result = device->next.CreateBuffer(device->handle, &info, device_callbacks(device), &buffer);
    if (result != VK_SUCCESS)
        return worth_reporting(result);

    device->next.GetBufferMemoryRequirements(device->handle, buffer, found);
    device->next.DestroyBuffer(device->handle, buffer, device_callbacks(device));

    return VK_SUCCESS;
}

VkResult probe_image(const struct device *device, VkFormat format, VkImageTiling tiling,
                     VkImageUsageFlags usage, VkMemoryRequirements *found)
{
    const struct physical_device *physical = device->physical;
    VkImageFormatProperties limits;
    VkResult result = physical->instance->next.GetPhysicalDeviceImageFormatProperties(
        physical->handle, format, VK_IMAGE_TYPE_2D, tiling, usage, 0, &limits);
    if (result != VK_SUCCESS || limits.maxExtent.width < PROBE_SIDE || limits.maxExtent.height < PROBE_SIDE)
        return worth_reporting(result);

    VkImageCreateInfo info = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_CREATE_INFO,
        .imageType = VK_IMAGE_TYPE_2D,
        .format = format,
        .extent = {PROBE_SIDE, PROBE_SIDE, 1},
        .mipLevels = 1,
        .arrayLayers = 1,
        .samples = VK_SAMPLE_COUNT_1_BIT,
        .tiling = tiling,
        .usage = usage,
    };
    VkImage image = VK_NULL_HANDLE;
    result = device->next.CreateImage(device->handle, &info, device_callbacks(device), &image);
    if (result != VK_SUCCESS)
        return worth_reporting(result);

    device->next.GetImageMemoryRequirements(device->handle, image, found);
    device->next.DestroyImage(device->handle, image, device_callbacks(device));

    return VK_SUCCESS;
}

VkResult probe_alignments(const struct device *device, struct needs found[PROBE_COUNT])
{
    static const struct {
        VkFormat format;
        VkImageTiling tiling;
        VkImageUsageFlags usage;
    } images[] = {
        {VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_TILING_OPTIMAL,
         VK_IMAGE_USAGE_SAMPLED_BIT | VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT},
        {VK_FORMAT_R32G32B32A32_SFLOAT, VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_USAGE_SAMPLED_BIT},
        {VK_FORMAT_D16_UNORM, VK_IMAGE_TILING_OPTIMAL, VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT},
        {VK_FORMAT_R8G8B8A8_UNORM, VK_IMAGE_TILING_LINEAR, VK_IMAGE_USAGE_TRANSFER_DST_BIT},
    };
    VkResult result = probe_buffer(device, &found[0].driver);
    if (device->capabilities.sparse_binding)
        found[1] = (struct needs){.driver.alignment = SPARSE_BLOCK, .non_linear = true};
    // The driver cannot be asked, and its sparse buffers may have smaller pages that fit in smaller memory.
    if (device->capabilities.sparse_binding && !device->capabilities.maintenance4)
        found[2].driver = (VkMemoryRequirements){SPARSE_BLOCK, SPARSE_BLOCK, UINT32_MAX};
    for (size_t i = 0; result == VK_SUCCESS && i < sizeof images / sizeof *images; i++) {
        found[3 + i].non_linear = images[i].tiling == VK_IMAGE_TILING_OPTIMAL;
        result =
            probe_image(device, images[i].format, images[i].tiling, images[i].usage, &found[3 + i].driver);
    }
    return result;
}
