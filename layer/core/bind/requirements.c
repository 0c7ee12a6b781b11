#include "layer/core/bind/requirements.h"

#include "layer/base/chain.h"

#define DRM_FORMAT_MOD_LINEAR 0

static struct needs buffer_needs(unsigned traits, const VkMemoryRequirements *driver)
{
    return (struct needs){
        .driver = *driver,
        .kind = MARK_BUFFER,
        .external = traits & TRAIT_EXTERNAL,
        .paged = traits & TRAIT_PAGED,
        .rebindable = traits & TRAIT_REBINDABLE,
    };
}

static struct needs image_needs(unsigned traits, const VkMemoryRequirements *driver)
{
    bool linear = traits & TRAIT_LINEAR_TILING;
    return (struct needs){
        .driver = *driver,
        .kind = linear ? MARK_LINEAR_IMAGE : MARK_OPTIMAL_IMAGE,
        .non_linear = !linear,
        .external = traits & TRAIT_EXTERNAL,
        .shares_plane = traits & TRAIT_SHARES_PLANE,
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

struct needs needs_of_buffer(struct core *core, VkBuffer buffer)
{
    VkMemoryRequirements driver;
    core->device->next.GetBufferMemoryRequirements(core->device->handle, buffer, &driver);
    return buffer_needs(traits_of_buffer(&core->resources, buffer), &driver);
}

static bool has_linear_modifier(const struct device *device, VkImage image)
{
    VkImageDrmFormatModifierPropertiesEXT properties = {
        .sType = VK_STRUCTURE_TYPE_IMAGE_DRM_FORMAT_MODIFIER_PROPERTIES_EXT};
    return device->next.GetImageDrmFormatModifierPropertiesEXT(device->handle, image, &properties) ==
               VK_SUCCESS &&
           properties.drmFormatModifier == DRM_FORMAT_MOD_LINEAR;
}

struct needs needs_of_image(struct core *core, VkImage image, VkImageAspectFlagBits plane)
{
    unsigned traits = traits_of_image(&core->resources, image);
    VkMemoryRequirements2 driver = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    if (traits & TRAIT_DISJOINT) {
        VkImageAspectFlagBits first = traits & TRAIT_MODIFIER_TILING ? VK_IMAGE_ASPECT_MEMORY_PLANE_0_BIT_EXT
                                                                     : VK_IMAGE_ASPECT_PLANE_0_BIT;
        VkImagePlaneMemoryRequirementsInfo part = {VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO,
                                                   NULL, plane ? plane : first};
        VkImageMemoryRequirementsInfo2 info = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, &part,
                                               image};
        core->device->next.GetImageMemoryRequirements2(core->device->handle, &info, &driver);
    } else {
        core->device->next.GetImageMemoryRequirements(core->device->handle, image,
                                                      &driver.memoryRequirements);
    }
    if (traits & TRAIT_MODIFIER_TILING && has_linear_modifier(core->device, image))
        traits |= TRAIT_LINEAR_TILING;
    return image_needs(traits, &driver.memoryRequirements);
}

struct needs needs_of_acceleration_structure(struct core *core, VkAccelerationStructureNV structure)
{
    VkAccelerationStructureMemoryRequirementsInfoNV info = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_INFO_NV, NULL,
        VK_ACCELERATION_STRUCTURE_MEMORY_REQUIREMENTS_TYPE_OBJECT_NV, structure};
    VkMemoryRequirements2 driver = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    core->device->next.GetAccelerationStructureMemoryRequirementsNV(core->device->handle, &info, &driver);
    return other_needs(&driver.memoryRequirements);
}

static unsigned traits_of_dedication(struct core *core, const VkMemoryDedicatedAllocateInfo *info)
{
    return info->image ? traits_of_image(&core->resources, info->image)
                       : traits_of_buffer(&core->resources, info->buffer);
}

struct dedication requirements_of_dedication(struct core *core, const VkMemoryDedicatedAllocateInfo *info)
{
    // Some external images may not be asked about before they are bound.
    if (traits_of_dedication(core, info) & TRAIT_EXTERNAL)
        return (struct dedication){.required = true};
    return requirements_ask_about_dedication(core, info);
}

struct dedication requirements_ask_about_dedication(struct core *core,
                                                    const VkMemoryDedicatedAllocateInfo *info)
{
    unsigned traits = traits_of_dedication(core, info);
    VkMemoryDedicatedRequirements wish = {.sType = VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS};
    VkMemoryRequirements2 driver = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2, .pNext = &wish};
    if (info->image) {
        VkImageMemoryRequirementsInfo2 query = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, NULL,
                                                info->image};
        core->device->next.GetImageMemoryRequirements2(core->device->handle, &query, &driver);
    } else {
        VkBufferMemoryRequirementsInfo2 query = {VK_STRUCTURE_TYPE_BUFFER_MEMORY_REQUIREMENTS_INFO_2, NULL,
                                                 info->buffer};
        core->device->next.GetBufferMemoryRequirements2(core->device->handle, &query, &driver);
    }
    struct needs needs = (info->image ? image_needs : buffer_needs)(traits, &driver.memoryRequirements);
    return (struct dedication){
        .needs = needs,
        .reported_size = alignments_report(&core->alignments, &needs),
        .required = wish.requiresDedicatedAllocation,
        .preferred = wish.prefersDedicatedAllocation,
    };
}

static void report(struct core *core, struct needs needs, VkMemoryRequirements *requirements)
{
    NOTIFY_OBSERVERS(&core->observers, queried, &needs);
    *requirements = needs.driver;
    requirements->size = alignments_report(&core->alignments, &needs);
    if (needs.paged)
        requirements->alignment = max_u64(requirements->alignment, core->alignments.page);
}

static void note_question(struct core *core, enum resource_kind kind, const VkMemoryRequirements2 *out)
{
    if (!RELAXED_LOAD(core->asked_about_dedication[kind]) &&
        chain_find(out->pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS))
        RELAXED_STORE(core->asked_about_dedication[kind], true);
}

VKAPI_ATTR void VKAPI_CALL layer_GetBufferMemoryRequirements(VkDevice handle, VkBuffer buffer,
                                                             VkMemoryRequirements *out)
{
    struct core *core = core_from(handle);
    report(core, needs_of_buffer(core, buffer), out);
}

void requirements_of_buffer_info(struct core *core, const VkDeviceBufferMemoryRequirements *info,
                                 unsigned traits, VkMemoryRequirements2 *out)
{
    core->device->next.GetDeviceBufferMemoryRequirements(core->device->handle, info, out);
    note_question(core, RESOURCE_BUFFER, out);
    traits |= traits_of_buffer_info(info->pCreateInfo);
    report(core, buffer_needs(traits, &out->memoryRequirements), &out->memoryRequirements);
}

VKAPI_ATTR void VKAPI_CALL layer_GetDeviceBufferMemoryRequirements(
    VkDevice handle, const VkDeviceBufferMemoryRequirements *info, VkMemoryRequirements2 *out)
{
    requirements_of_buffer_info(core_from(handle), info, 0, out);
}

VKAPI_ATTR void VKAPI_CALL layer_GetImageMemoryRequirements(VkDevice handle, VkImage image,
                                                            VkMemoryRequirements *out)
{
    struct core *core = core_from(handle);
    core->device->next.GetImageMemoryRequirements(handle, image, out);
    report(core, image_needs(traits_of_image(&core->resources, image), out), out);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetVideoSessionMemoryRequirementsKHR(
    VkDevice handle, VkVideoSessionKHR session, uint32_t *count, VkVideoSessionMemoryRequirementsKHR *out)
{
    struct core *core = core_from(handle);
    VkResult result = core->device->next.GetVideoSessionMemoryRequirementsKHR(handle, session, count, out);
    for (uint32_t i = 0; result >= VK_SUCCESS && out && i < *count; i++)
        report(core, needs_of_video_session(&out[i].memoryRequirements), &out[i].memoryRequirements);
    return result;
}

// `needs` may use `info`, and the driver's answer in `driver`. `kind` is RESOURCE_KINDS for other objects.
#define QUERY(command, Info, kind, needs)                                                                    \
    VKAPI_ATTR void VKAPI_CALL layer_##command(VkDevice handle, const Info *info,                            \
                                               VkMemoryRequirements2 *out)                                   \
    {                                                                                                        \
        struct core *core = core_from(handle);                                                               \
        core->device->next.command(handle, info, out);                                                       \
        if ((kind) != RESOURCE_KINDS)                                                                        \
            note_question(core, kind, out);                                                                  \
        VkMemoryRequirements *driver = &out->memoryRequirements;                                             \
        report(core, needs, driver);                                                                         \
    }

QUERY(GetBufferMemoryRequirements2, VkBufferMemoryRequirementsInfo2, RESOURCE_BUFFER,
      buffer_needs(traits_of_buffer(&core->resources, info->buffer), driver))
QUERY(GetImageMemoryRequirements2, VkImageMemoryRequirementsInfo2, RESOURCE_IMAGE,
      image_needs(traits_of_image(&core->resources, info->image), driver))
QUERY(GetDeviceImageMemoryRequirements, VkDeviceImageMemoryRequirements, RESOURCE_IMAGE,
      image_needs(traits_of_image_info(info->pCreateInfo), driver))
QUERY(GetAccelerationStructureMemoryRequirementsNV, VkAccelerationStructureMemoryRequirementsInfoNV,
      RESOURCE_KINDS, other_needs(driver))
// The last three describe part of a buffer. No bind tells the layer of them, so the pool's own rule must do.
QUERY(GetGeneratedCommandsMemoryRequirementsNV, VkGeneratedCommandsMemoryRequirementsInfoNV, RESOURCE_KINDS,
      other_needs(driver))
QUERY(GetGeneratedCommandsMemoryRequirementsEXT, VkGeneratedCommandsMemoryRequirementsInfoEXT, RESOURCE_KINDS,
      other_needs(driver))
QUERY(GetPipelineIndirectMemoryRequirementsNV, VkComputePipelineCreateInfo, RESOURCE_KINDS,
      other_needs(driver))
