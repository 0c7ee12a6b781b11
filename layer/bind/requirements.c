#include "layer/bind/requirements.h"

#include "layer/auto_defragment/buffers.h"
#include "layer/device.h"

static struct needs buffer_needs(unsigned traits, const VkMemoryRequirements *driver)
{
    return (struct needs){
        .driver = *driver,
        .kind = MARK_BUFFER,
        .keeps_size = traits & TRAIT_EXTERNAL,
        .paged = traits & TRAIT_PAGED,
        .rebindable = traits & TRAIT_MADE_SPARSE,
    };
}

static struct needs image_needs(unsigned traits, const VkMemoryRequirements *driver)
{
    bool linear = traits & TRAIT_LINEAR_TILING;
    return (struct needs){
        .driver = *driver,
        .kind = linear ? MARK_LINEAR_IMAGE : MARK_OPTIMAL_IMAGE,
        .non_linear = !linear,
        .shiftable = traits == 0,
        // A sparse image's size is the length of its address range.
        .keeps_size = traits & (TRAIT_EXTERNAL | TRAIT_SPARSE),
    };
}

static struct needs other_needs(const VkMemoryRequirements *driver)
{
    return (struct needs){.driver = *driver, .kind = MARK_OTHER_OBJECT};
}

struct needs needs_of_video_session(const VkMemoryRequirements *driver)
{
    // The specification does not say which it is, and pages of its own suit both.
    return (struct needs){.driver = *driver, .kind = MARK_OTHER_OBJECT, .non_linear = true};
}

struct needs needs_of_buffer(struct device *device, VkBuffer buffer)
{
    VkMemoryRequirements driver;
    device->next.GetBufferMemoryRequirements(device->handle, buffer, &driver);
    return buffer_needs(traits_of_buffer(device, buffer), &driver);
}

struct needs needs_of_image(struct device *device, VkImage image, VkImageAspectFlagBits plane)
{
    unsigned traits = traits_of_image(device, image);
    VkMemoryRequirements2 driver = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    if (traits & TRAIT_DISJOINT) {
        VkImageAspectFlagBits first = traits & TRAIT_MODIFIER_TILING ? VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT
                                                                     : VK_IMAGE_ASPECT_PLANE_0_BIT;
        VkImagePlaneMemoryRequirementsInfo part = {VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO,
                                                   NULL, plane ? plane : first};
        VkImageMemoryRequirementsInfo2 info = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, &part,
                                               image};
        device->next.GetImageMemoryRequirements2(device->handle, &info, &driver);
    } else {
        device->next.GetImageMemoryRequirements(device->handle, image, &driver.memoryRequirements);
    }
    return image_needs(traits, &driver.memoryRequirements);
}

struct needs needs_of_acceleration_structure(struct device *device, VkAccelerationStructureNV structure)
{
    VkAccelerationStructureMemoryRequirementsInfoNV info = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_INFO_NV, NULL,
        VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV, structure};
    VkMemoryRequirements2 driver = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    device->next.GetAccelerationStructureMemoryRequirementsNV(device->handle, &info, &driver);
    return other_needs(&driver.memoryRequirements);
}

static unsigned traits_of_dedication(struct device *device, const VkMemoryDedicatedAllocateInfo *info)
{
    return info->image ? traits_of_image(device, info->image) : traits_of_buffer(device, info->buffer);
}

struct dedication requirements_of_dedication(struct device *device, const VkMemoryDedicatedAllocateInfo *info)
{
    // Some external images may not be asked about before they are bound.
    if (traits_of_dedication(device, info) & TRAIT_EXTERNAL)
        return (struct dedication){.required = true};
    return requirements_ask_about_dedication(device, info);
}

struct dedication requirements_ask_about_dedication(struct device *device,
                                                    const VkMemoryDedicatedAllocateInfo *info)
{
    unsigned traits = traits_of_dedication(device, info);
    VkMemoryDedicatedRequirements wish = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS};
    VkMemoryRequirements2 driver = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, .pNext = &wish};
    if (info->image) {
        VkImageMemoryRequirementsInfo2 query = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, NULL,
                                                info->image};
        device->next.GetImageMemoryRequirements2(device->handle, &query, &driver);
    } else {
        VkBufferMemoryRequirementsInfo2 query = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2, NULL,
                                                 info->buffer};
        device->next.GetBufferMemoryRequirements2(device->handle, &query, &driver);
    }
    struct needs needs = (info->image ? image_needs : buffer_needs)(traits, &driver.memoryRequirements);
    return (struct dedication){
        .size = needs.driver.size,
        .reported_size = alignments_report(device, &needs),
        .types = needs.driver.memoryTypeBits,
        .required = wish.requiresDedicatedAllocation,
        .preferred = wish.prefersDedicatedAllocation,
    };
}

static void report(struct device *device, struct needs needs, VkMemoryRequirements *requirements)
{
    *requirements = needs.driver;
    requirements->size = alignments_report(device, &needs);
    if (needs.paged)
        requirements->alignment = max_u64(requirements->alignment, device->auto_defragment.page);
}

VKAPI_ATTR void VKAPI_CALL layer_GetBufferMemoryRequirements(VkDevice handle, VkBuffer buffer,
                                                             VkMemoryRequirements *out)
{
    struct device *device = device_from(handle);
    report(device, needs_of_buffer(device, buffer), out);
}

VKAPI_ATTR void VKAPI_CALL layer_GetBufferMemoryRequirements2(VkDevice handle,
                                                              const VkBufferMemoryRequirementsInfo2 *info,
                                                              VkMemoryRequirements2 *out)
{
    struct device *device = device_from(handle);
    device->next.GetBufferMemoryRequirements2(handle, info, out);
    report(device, buffer_needs(traits_of_buffer(device, info->buffer), &out->memoryRequirements),
           &out->memoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL layer_GetDeviceBufferMemoryRequirements(
    VkDevice handle, const VkDeviceBufferMemoryRequirements *info, VkMemoryRequirements2 *out)
{
    struct device *device = device_from(handle);
    device->next.GetDeviceBufferMemoryRequirements(handle, info, out);
    unsigned traits = traits_of_buffer_info(info->pCreateInfo) | buffers_traits(device, info->pCreateInfo);
    report(device, buffer_needs(traits, &out->memoryRequirements), &out->memoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL layer_GetImageMemoryRequirements(VkDevice handle, VkImage image,
                                                            VkMemoryRequirements *out)
{
    struct device *device = device_from(handle);
    device->next.GetImageMemoryRequirements(handle, image, out);
    report(device, image_needs(traits_of_image(device, image), out), out);
}

VKAPI_ATTR void VKAPI_CALL layer_GetImageMemoryRequirements2(VkDevice handle,
                                                             const VkImageMemoryRequirementsInfo2 *info,
                                                             VkMemoryRequirements2 *out)
{
    struct device *device = device_from(handle);
    device->next.GetImageMemoryRequirements2(handle, info, out);
    report(device, image_needs(traits_of_image(device, info->image), &out->memoryRequirements),
           &out->memoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL layer_GetDeviceImageMemoryRequirements(VkDevice handle,
                                                                  const VkDeviceImageMemoryRequirements *info,
                                                                  VkMemoryRequirements2 *out)
{
    struct device *device = device_from(handle);
    device->next.GetDeviceImageMemoryRequirements(handle, info, out);
    report(device, image_needs(traits_of_image_info(info->pCreateInfo), &out->memoryRequirements),
           &out->memoryRequirements);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetVideoSessionMemoryRequirementsKHR(
    VkDevice handle, VkVideoSessionKHR session, uint32_t *count, VkVideoSessionMemoryRequirementsKHR *out)
{
    struct device *device = device_from(handle);
    VkResult result = device->next.GetVideoSessionMemoryRequirementsKHR(handle, session, count, out);
    for (uint32_t i = 0; result >= VK_SUCCESS && out && i < *count; i++)
        report(device, needs_of_video_session(&out[i].memoryRequirements), &out[i].memoryRequirements);
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_GetAccelerationStructureMemoryRequirementsNV(
    VkDevice handle, const VkAccelerationStructureMemoryRequirementsInfoNV *info, VkMemoryRequirements2 *out)
{
    struct device *device = device_from(handle);
    device->next.GetAccelerationStructureMemoryRequirementsNV(handle, info, out);
    report(device, other_needs(&out->memoryRequirements), &out->memoryRequirements);
}

// The last three describe part of a buffer. No bind tells the layer of them, so the first two rules must do.

VKAPI_ATTR void VKAPI_CALL layer_GetGeneratedCommandsMemoryRequirementsNV(
    VkDevice handle, const VkGeneratedCommandsMemoryRequirementsInfoNV *info, VkMemoryRequirements2 *out)
{
    struct device *device = device_from(handle);
    device->next.GetGeneratedCommandsMemoryRequirementsNV(handle, info, out);
    report(device, other_needs(&out->memoryRequirements), &out->memoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL layer_GetGeneratedCommandsMemoryRequirementsEXT(
    VkDevice handle, const VkGeneratedCommandsMemoryRequirementsInfoEXT *info, VkMemoryRequirements2 *out)
{
    struct device *device = device_from(handle);
    device->next.GetGeneratedCommandsMemoryRequirementsEXT(handle, info, out);
    report(device, other_needs(&out->memoryRequirements), &out->memoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL layer_GetPipelineIndirectMemoryRequirementsNV(
    VkDevice handle, const VkComputePipelineCreateInfo *info, VkMemoryRequirements2 *out)
{
    struct device *device = device_from(handle);
    device->next.GetPipelineIndirectMemoryRequirementsNV(handle, info, out);
    report(device, other_needs(&out->memoryRequirements), &out->memoryRequirements);
}
