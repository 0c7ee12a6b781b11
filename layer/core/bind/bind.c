// Binds of buffers and images.
#include "layer/core/bind/bind.h"

#include "layer/base/chain.h"
#include "layer/core/bind/fit.h"
#include "layer/core/bind/requirements.h"

static bool binds_are_observed(const struct core *core)
{
    FOR_EACH_OBSERVER (observer, &core->observers)
        if (observer->binding)
            return true;
    return false;
}

static VkResult bind_unpooled(struct core *core, enum resource_kind kind, uint64_t resource,
                              VkImageAspectFlagBits plane, struct range *range)
{
    bool is_image = kind == RESOURCE_IMAGE;
    unsigned traits = is_image ? traits_of_image(&core->resources, (VkImage)resource) : 0;
    // Some external images may not be asked about before they are bound.
    if (binds_are_observed(core) && !(traits & TRAIT_EXTERNAL)) {
        struct needs needs = is_image ? needs_of_image(core, (VkImage)resource, plane)
                                      : needs_of_buffer(core, (VkBuffer)resource);
        VkResult result = fit_check_unpooled(core, range, &needs);
        if (result != VK_SUCCESS)
            return result;
    }
    // The statistics tell what was bound to memory that is not pooled, too.
    set_mark(range, traits & TRAIT_LINEAR_TILING ? MARK_LINEAR_IMAGE
                    : is_image                   ? MARK_OPTIMAL_IMAGE
                                                 : MARK_BUFFER);
    return VK_SUCCESS;
}

VkResult bind_translate(struct core *core, enum resource_kind kind, uint64_t resource,
                        VkImageAspectFlagBits plane, VkDeviceMemory *memory, VkDeviceSize *offset)
{
    bool is_image = kind == RESOURCE_IMAGE;
    struct range *range = handles_find(&core->handles, *memory);
    if (!handles_unwrap(&core->handles, memory)) {
        return range ? bind_unpooled(core, kind, resource, plane, range) : VK_SUCCESS;
    }
    // The driver is asked at each bind, since a program need not have asked about this very resource.
    struct needs needs =
        is_image ? needs_of_image(core, (VkImage)resource, plane) : needs_of_buffer(core, (VkBuffer)resource);
    VkDeviceSize given = *offset;
    VkResult result = fit_resource(core, range, &needs, memory, offset);
    if (is_image && result == VK_SUCCESS &&
        traits_of_image(&core->resources, (VkImage)resource) & TRAIT_DRIVER_MAPS)
        mapping_keep_for_driver(&core->mappings, *memory);
    if (core->resources.records_all && result == VK_SUCCESS)
        resources_note_bind(&core->resources, kind, resource, range, given);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BindBufferMemory(VkDevice handle, VkBuffer buffer, VkDeviceMemory memory,
                                                      VkDeviceSize offset)
{
    struct core *core = core_from(handle);

    VkResult result = bind_translate(core, RESOURCE_BUFFER, (uint64_t)buffer, 0, &memory, &offset);
    return result == VK_SUCCESS ? gated_bind_buffer(&core->gates, buffer, memory, offset) : result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BindImageMemory(VkDevice handle, VkImage image, VkDeviceMemory memory,
                                                     VkDeviceSize offset)
{
    struct core *core = core_from(handle);
    VkResult result = bind_translate(core, RESOURCE_IMAGE, (uint64_t)image, 0, &memory, &offset);
    if (result != VK_SUCCESS)
        return result;
    gates_enter(&core->gates, gate_of(memory));
    result = core->device->next.BindImageMemory(handle, image, memory, offset);
    gates_leave(&core->gates, gate_of(memory));
    return result;
}

void bind_answer(const void *chain, VkResult result, VkResult *batch_result)
{
    const VkBindMemoryStatusKHR *own = chain_find(chain, STRUCTURE_TYPE_BIND_MEMORY_STATUS);
    if (own)
        *own->pResult = result;
    if (result != VK_SUCCESS)
        *batch_result = result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BindBufferMemory2(VkDevice handle, uint32_t count,
                                                       const VkBindBufferMemoryInfo *infos)
{
    struct core *core = core_from(handle);
    struct scratch scratch;
    VkBindBufferMemoryInfo *copies = scratch_allocate(&scratch, core->host, (uint64_t)count * sizeof *copies);
    VkResult result = VK_SUCCESS;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        VkBindBufferMemoryInfo copy = infos[i];

        VkResult own = copies ? bind_translate(core, RESOURCE_BUFFER, (uint64_t)copy.buffer, 0, &copy.memory,
                                               &copy.memoryOffset)
                              : VK_ERROR_OUT_OF_HOST_MEMORY;
        if (own == VK_SUCCESS)
            copies[kept++] = copy;
        else
            bind_answer(copy.pNext, own, &result);
    }
    gate_set gates = GATES_OF(copies, kept);
    gates_enter(&core->gates, gates);
    VkResult drivers = kept > 0 ? core->device->next.BindBufferMemory2(handle, kept, copies) : VK_SUCCESS;
    gates_leave(&core->gates, gates);
    scratch_release(&scratch, core->host);
    return result == VK_SUCCESS ? drivers : result;
}

static VkResult translate_image_info(struct core *core, VkBindImageMemoryInfo *info)
{
    const VkBindImagePlaneMemoryInfo *plane =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO);
    return bind_translate(core, RESOURCE_IMAGE, (uint64_t)info->image, plane ? plane->planeAspect : 0,
                          &info->memory, &info->memoryOffset);
}

// The driver must get all planes of an image or none (VUID-vkBindImageMemory2-pBindInfos-02858).
static uint32_t drop_incomplete_images(VkBindImageMemoryInfo *copies, const VkBindImageMemoryInfo *infos,
                                       uint32_t count, VkResult *result)
{
    for (uint32_t failed = 0; *result != VK_SUCCESS && failed < count; failed++) {
        for (uint32_t i = 0; !copies[failed].image && i < count; i++) {
            if (copies[i].image == infos[failed].image) {
                copies[i].image = VK_NULL_HANDLE;
                bind_answer(copies[i].pNext, *result, result);
            }
        }
    }
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++)
        if (copies[i].image)
            copies[kept++] = copies[i];
    return kept;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BindImageMemory2(VkDevice handle, uint32_t count,
                                                      const VkBindImageMemoryInfo *infos)
{
    struct core *core = core_from(handle);
    struct scratch scratch;
    VkBindImageMemoryInfo *copies = scratch_allocate(&scratch, core->host, (uint64_t)count * sizeof *copies);
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < count; i++) {
        VkBindImageMemoryInfo copy = infos[i];
        VkResult own = copies ? translate_image_info(core, &copy) : VK_ERROR_OUT_OF_HOST_MEMORY;
        if (own != VK_SUCCESS) {
            bind_answer(copy.pNext, own, &result);
            copy.image = VK_NULL_HANDLE;
        }
        if (copies)
            copies[i] = copy;
    }
    uint32_t kept = copies ? drop_incomplete_images(copies, infos, count, &result) : 0;
    gate_set gates = GATES_OF(copies, kept);
    gates_enter(&core->gates, gates);
    VkResult drivers = kept > 0 ? core->device->next.BindImageMemory2(handle, kept, copies) : VK_SUCCESS;
    gates_leave(&core->gates, gates);
    scratch_release(&scratch, core->host);
    return result == VK_SUCCESS ? drivers : result;
}
