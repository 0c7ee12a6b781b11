// Sparse binds, checked against the simulated page size and then made by the driver.
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "tests/gpu/layer/state.h"

// The translated arrays of one call, freed together.
struct copy {
    struct copy *next;
    _Alignas(max_align_t) char bytes[];
};

static void *array_copy(struct copy **copies, const void *array, size_t count, size_t element_size)
{
    struct copy *copy = zeroed_or_abort(sizeof *copy + count * element_size);
    copy->next = *copies;
    *copies = copy;
    return count ? memcpy(copy->bytes, array, count * element_size) : copy->bytes;
}

static struct gpu_resource *sparse_resource_find_locked(struct gpu_device *device, uint64_t handle)
{
    struct gpu_resource *resource = resource_find_locked(device, handle);
    if (!resource || resource->latest.sparse)
        return resource;
    violation_locked(device, TEST_GPU_WRONG_MEMORY, "sparse bind of a resource that is not sparse");
    return NULL;
}

static bool memory_translate_locked(struct gpu_device *device, struct gpu_resource *resource,
                                    VkDeviceMemory *handle, VkDeviceSize offset, VkDeviceSize size)
{
    const struct gpu_memory *memory = NULL;
    if (*handle) {
        VkMemoryRequirements requirements = resource->parts[0].requirements;
        requirements.size = size;
        memory = memory_find_locked(device, *handle);
        if (!memory ||
            bind_check_memory_locked(device, resource, &requirements, memory, offset) != VK_SUCCESS)
            return false;
    }
    resource->latest.memory = *handle;
    resource->latest.offset = offset;
    *handle = memory ? memory->real : VK_NULL_HANDLE;
    return true;
}

static bool ranges_translate_locked(struct gpu_device *device, struct copy **copies, uint64_t handle,
                                    uint32_t count, const VkSparseMemoryBind **array)
{
    struct gpu_resource *resource = sparse_resource_find_locked(device, handle);
    if (!resource)
        return false;
    const VkMemoryRequirements *whole = &resource->parts[0].requirements;
    VkSparseMemoryBind *binds = array_copy(copies, *array, count, sizeof *binds);
    *array = binds;
    for (VkSparseMemoryBind *bind = binds; bind < binds + count; bind++) {
        VkDeviceSize begin = bind->resourceOffset;
        if (begin >= whole->size || bind->size == 0 || bind->size > whole->size - begin)
            return !violation_locked(device, TEST_GPU_OUT_OF_BOUNDS,
                                     "sparse bind of %" PRIu64 " bytes at %" PRIu64
                                     " in a resource of %" PRIu64,
                                     bind->size, begin, whole->size);
        if (begin % whole->alignment || (bind->size % whole->alignment && begin + bind->size != whole->size))
            return !violation_locked(device, TEST_GPU_MISALIGNED_BIND,
                                     "sparse bind of %" PRIu64 " bytes at %" PRIu64 " is not in whole pages",
                                     bind->size, begin);
        if (!memory_translate_locked(device, resource, &bind->memory, bind->memoryOffset, bind->size))
            return false;
        // The driver's pages are smaller, so its resource may end before the simulated one.
        if (bind->size > resource->driver_size - begin)
            bind->size = resource->driver_size - begin;
    }
    return true;
}

static bool tiles_translate_locked(struct gpu_device *device, struct copy **copies,
                                   VkSparseImageMemoryBindInfo *info)
{
    struct gpu_resource *resource = sparse_resource_find_locked(device, (uint64_t)info->image);
    if (!resource)
        return false;
    VkSparseImageMemoryBind *binds = array_copy(copies, info->pBinds, info->bindCount, sizeof *binds);
    info->pBinds = binds;
    // How many pages an extent takes depends on the format, so only the first is checked.
    for (uint32_t i = 0; i < info->bindCount; i++)
        if (!memory_translate_locked(device, resource, &binds[i].memory, binds[i].memoryOffset,
                                     resource->parts[0].requirements.alignment))
            return false;
    return true;
}

static bool batch_translate_locked(struct gpu_device *device, struct copy **copies, VkBindSparseInfo *batch)
{
    VkSparseBufferMemoryBindInfo *buffers =
        array_copy(copies, batch->pBufferBinds, batch->bufferBindCount, sizeof *buffers);
    VkSparseImageOpaqueMemoryBindInfo *opaques =
        array_copy(copies, batch->pImageOpaqueBinds, batch->imageOpaqueBindCount, sizeof *opaques);
    VkSparseImageMemoryBindInfo *images =
        array_copy(copies, batch->pImageBinds, batch->imageBindCount, sizeof *images);
    batch->pBufferBinds = buffers;
    batch->pImageOpaqueBinds = opaques;
    batch->pImageBinds = images;

    bool valid = true;
    for (uint32_t i = 0; valid && i < batch->bufferBindCount; i++)
        valid = ranges_translate_locked(device, copies, (uint64_t)buffers[i].buffer, buffers[i].bindCount,
                                        &buffers[i].pBinds);
    for (uint32_t i = 0; valid && i < batch->imageOpaqueBindCount; i++)
        valid = ranges_translate_locked(device, copies, (uint64_t)opaques[i].image, opaques[i].bindCount,
                                        &opaques[i].pBinds);
    for (uint32_t i = 0; valid && i < batch->imageBindCount; i++)
        valid = tiles_translate_locked(device, copies, &images[i]);
    return valid;
}

VkResult VKAPI_CALL gpu_QueueBindSparse(VkQueue queue, uint32_t count, const VkBindSparseInfo *infos,
                                        VkFence fence)
{
    VkResult result = queue_enter(queue, TEST_GPU_BIND_SPARSE);
    if (result != VK_SUCCESS)
        return result;
    struct copy *copies = NULL;
    VkBindSparseInfo *batches = array_copy(&copies, infos, count, sizeof *batches);
    struct gpu_device *device = device_lock(queue);
    for (uint32_t i = 0; i < count && result == VK_SUCCESS; i++)
        result = batch_translate_locked(device, &copies, &batches[i]) ? VK_SUCCESS : VIOLATED;
    if (device_unlock(device, result) == VK_SUCCESS)
        result = device->next.QueueBindSparse(queue_for_driver(queue), count, batches, fence);
    for (struct copy *next; copies; copies = next) {
        next = copies->next;
        free(copies);
    }
    return queue_leave(queue, result);
}
