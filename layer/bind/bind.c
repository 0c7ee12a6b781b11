// Binds of buffers and images.
#include "layer/bind/bind.h"

#include "layer/auto_defragment/buffers.h"
#include "layer/base/chain.h"
#include "layer/bind/fit.h"
#include "layer/bind/requirements.h"
#include "layer/device.h"
#include "layer/map/block_access.h"

static VkResult fit_and_track(struct device *device, enum resource_kind kind, uint64_t resource,
                              struct range *range, const struct needs *needs, VkDeviceMemory *memory,
                              VkDeviceSize *offset)
{
    VkDeviceSize given = *offset;
    VkResult result = fit_resource(device, range, needs, memory, offset);
    if (device->capabilities.extension && result == VK_SUCCESS)
        tracking_note_bind(device, kind, resource, range, given);
    return result;
}

// The driver is asked at each bind, since a program need not have asked about this very resource.
VkResult bind_translate_buffer(struct device *device, VkBuffer buffer, VkDeviceMemory *memory,
                               VkDeviceSize *offset)
{
    VkDeviceMemory given = *memory;
    struct range *range = handles_unwrap(&device->handles, memory);
    if (!range) {
        fit_note_untouched(device, given, MARK_BUFFER);
        return VK_SUCCESS;
    }
    struct needs needs = needs_of_buffer(device, buffer);
    return fit_and_track(device, RESOURCE_BUFFER, (uint64_t)buffer, range, &needs, memory, offset);
}

VkResult bind_translate_image(struct device *device, VkImage image, VkImageAspectFlagBits plane,
                              VkDeviceMemory *memory, VkDeviceSize *offset)
{
    VkDeviceMemory given = *memory;
    struct range *range = handles_unwrap(&device->handles, memory);
    if (!range) {
        bool linear = traits_of_image(device, image) & TRAIT_LINEAR_TILING;
        fit_note_untouched(device, given, linear ? MARK_LINEAR_IMAGE : MARK_OPTIMAL_IMAGE);
        return VK_SUCCESS;
    }
    struct needs needs = needs_of_image(device, image, plane);
    return fit_and_track(device, RESOURCE_IMAGE, (uint64_t)image, range, &needs, memory, offset);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BindBufferMemory(VkDevice handle, VkBuffer buffer, VkDeviceMemory memory,
                                                      VkDeviceSize offset)
{
    struct device *device = device_from(handle);
    if (buffers_is_sparse(device, buffer))
        return buffers_bind(device, buffer, memory, offset);
    VkResult result = bind_translate_buffer(device, buffer, &memory, &offset);
    return result == VK_SUCCESS ? block_bind_buffer(device, buffer, memory, offset) : result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BindImageMemory(VkDevice handle, VkImage image, VkDeviceMemory memory,
                                                     VkDeviceSize offset)
{
    struct device *device = device_from(handle);
    VkResult result = bind_translate_image(device, image, 0, &memory, &offset);
    if (result != VK_SUCCESS)
        return result;
    block_gates_enter(block_gate_of(memory));
    result = device->next.BindImageMemory(handle, image, memory, offset);
    block_gates_leave(block_gate_of(memory));
    return result;
}

// One bind of a batch does not reach the driver. The others still go ahead, as VkBindMemoryStatus demands.
static void answer(const void *chain, VkResult result, VkResult *batch_result)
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
    struct device *device = device_from(handle);
    struct scratch scratch;
    VkBindBufferMemoryInfo *copies =
        scratch_allocate(&scratch, &device->host, (uint64_t)count * sizeof *copies);
    VkResult result = VK_SUCCESS;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        VkBindBufferMemoryInfo copy = infos[i];
        if (buffers_is_sparse(device, copy.buffer)) {
            answer(copy.pNext, buffers_bind(device, copy.buffer, copy.memory, copy.memoryOffset), &result);
            continue;
        }
        VkResult own = copies ? bind_translate_buffer(device, copy.buffer, &copy.memory, &copy.memoryOffset)
                              : VK_ERROR_OUT_OF_HOST_MEMORY;
        if (own == VK_SUCCESS)
            copies[kept++] = copy;
        else
            answer(copy.pNext, own, &result);
    }
    block_gates gates = BLOCK_GATES_OF(copies, kept);
    block_gates_enter(gates);
    VkResult drivers = kept > 0 ? device->next.BindBufferMemory2(handle, kept, copies) : VK_SUCCESS;
    block_gates_leave(gates);
    scratch_release(&scratch, &device->host);
    return result == VK_SUCCESS ? drivers : result;
}

static VkResult translate_image_info(struct device *device, VkBindImageMemoryInfo *info)
{
    const VkBindImagePlaneMemoryInfo *plane =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO);
    return bind_translate_image(device, info->image, plane ? plane->planeAspect : 0, &info->memory,
                                &info->memoryOffset);
}

// The driver must get all planes of an image or none (VUID-vkBindImageMemory2-pBindInfos-02858).
static uint32_t drop_incomplete_images(VkBindImageMemoryInfo *copies, const VkBindImageMemoryInfo *infos,
                                       uint32_t count, VkResult *result)
{
    for (uint32_t failed = 0; *result != VK_SUCCESS && failed < count; failed++) {
        for (uint32_t i = 0; !copies[failed].image && i < count; i++) {
            if (copies[i].image == infos[failed].image) {
                copies[i].image = VK_NULL_HANDLE;
                answer(copies[i].pNext, *result, result);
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
    struct device *device = device_from(handle);
    struct scratch scratch;
    VkBindImageMemoryInfo *copies =
        scratch_allocate(&scratch, &device->host, (uint64_t)count * sizeof *copies);
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < count; i++) {
        VkBindImageMemoryInfo copy = infos[i];
        VkResult own = copies ? translate_image_info(device, &copy) : VK_ERROR_OUT_OF_HOST_MEMORY;
        if (own != VK_SUCCESS) {
            answer(copy.pNext, own, &result);
            copy.image = VK_NULL_HANDLE;
        }
        if (copies)
            copies[i] = copy;
    }
    uint32_t kept = copies ? drop_incomplete_images(copies, infos, count, &result) : 0;
    block_gates gates = BLOCK_GATES_OF(copies, kept);
    block_gates_enter(gates);
    VkResult drivers = kept > 0 ? device->next.BindImageMemory2(handle, kept, copies) : VK_SUCCESS;
    block_gates_leave(gates);
    scratch_release(&scratch, &device->host);
    return result == VK_SUCCESS ? drivers : result;
}
