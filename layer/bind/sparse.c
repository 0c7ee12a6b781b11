// vkQueueBindSparse, translated into one deep copy.
#include <string.h>

#include "layer/bind/bind.h"
#include "layer/device.h"
#include "layer/map/block_access.h"

// Every structure here is a multiple of its own alignment, and none needs more than this.
#define COPY_ALIGNMENT 8

static uint64_t room_for(uint32_t count, size_t element_size)
{
    return align_up((uint64_t)count * element_size, COPY_ALIGNMENT);
}

static uint64_t room_for_all(uint32_t count, const VkBindSparseInfo *infos)
{
    uint64_t bytes = room_for(count, sizeof *infos);
    for (const VkBindSparseInfo *info = infos; info < infos + count; info++) {
        bytes += room_for(info->bufferBindCount, sizeof *info->pBufferBinds) +
                 room_for(info->imageOpaqueBindCount, sizeof *info->pImageOpaqueBinds) +
                 room_for(info->imageBindCount, sizeof *info->pImageBinds);
        for (uint32_t i = 0; i < info->bufferBindCount; i++)
            bytes += room_for(info->pBufferBinds[i].bindCount, sizeof(VkSparseMemoryBind));
        for (uint32_t i = 0; i < info->imageOpaqueBindCount; i++)
            bytes += room_for(info->pImageOpaqueBinds[i].bindCount, sizeof(VkSparseMemoryBind));
        for (uint32_t i = 0; i < info->imageBindCount; i++)
            bytes += room_for(info->pImageBinds[i].bindCount, sizeof(VkSparseImageMemoryBind));
    }
    return bytes;
}

static void *copy_array(char **cursor, const void *array, uint32_t count, size_t element_size)
{
    char *copy = *cursor;
    if (count > 0)
        memcpy(copy, array, count * element_size);
    *cursor += room_for(count, element_size);
    return copy;
}

static VkResult translate_buffer_binds(struct device *device, VkBindSparseInfo *info, char **cursor)
{
    VkResult result = VK_SUCCESS;
    VkSparseBufferMemoryBindInfo *lists =
        copy_array(cursor, info->pBufferBinds, info->bufferBindCount, sizeof *lists);
    info->pBufferBinds = lists;
    for (VkSparseBufferMemoryBindInfo *list = lists; list < lists + info->bufferBindCount; list++) {
        VkSparseMemoryBind *binds = copy_array(cursor, list->pBinds, list->bindCount, sizeof *binds);
        list->pBinds = binds;
        for (uint32_t i = 0; result == VK_SUCCESS && i < list->bindCount; i++)
            result = bind_translate_buffer(device, list->buffer, &binds[i].memory, &binds[i].memoryOffset);
    }
    return result;
}

static VkResult translate_opaque_binds(struct device *device, VkBindSparseInfo *info, char **cursor)
{
    VkResult result = VK_SUCCESS;
    VkSparseImageOpaqueMemoryBindInfo *lists =
        copy_array(cursor, info->pImageOpaqueBinds, info->imageOpaqueBindCount, sizeof *lists);
    info->pImageOpaqueBinds = lists;
    for (VkSparseImageOpaqueMemoryBindInfo *list = lists; list < lists + info->imageOpaqueBindCount; list++) {
        VkSparseMemoryBind *binds = copy_array(cursor, list->pBinds, list->bindCount, sizeof *binds);
        list->pBinds = binds;
        for (uint32_t i = 0; result == VK_SUCCESS && i < list->bindCount; i++)
            result = bind_translate_image(device, list->image, 0, &binds[i].memory, &binds[i].memoryOffset);
    }
    return result;
}

static VkResult translate_image_binds(struct device *device, VkBindSparseInfo *info, char **cursor)
{
    VkResult result = VK_SUCCESS;
    VkSparseImageMemoryBindInfo *lists =
        copy_array(cursor, info->pImageBinds, info->imageBindCount, sizeof *lists);
    info->pImageBinds = lists;
    for (VkSparseImageMemoryBindInfo *list = lists; list < lists + info->imageBindCount; list++) {
        VkSparseImageMemoryBind *binds = copy_array(cursor, list->pBinds, list->bindCount, sizeof *binds);
        list->pBinds = binds;
        for (uint32_t i = 0; result == VK_SUCCESS && i < list->bindCount; i++)
            result = bind_translate_image(device, list->image, 0, &binds[i].memory, &binds[i].memoryOffset);
    }
    return result;
}

static VkResult submit(struct device *device, VkQueue queue, uint32_t count, const VkBindSparseInfo *infos,
                       VkFence fence)
{
    VkResult result = queue_enter(device, queue);
    if (result != VK_SUCCESS)
        return result;
    result = block_bind_sparse(device, queue, count, infos, fence);
    queue_leave(device, queue);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_QueueBindSparse(VkQueue queue, uint32_t count,
                                                     const VkBindSparseInfo *infos, VkFence fence)
{
    struct device *device = device_from(queue);
    if (count == 0)
        return submit(device, queue, count, infos, fence);
    struct scratch scratch;
    char *cursor = scratch_allocate(&scratch, &device->host, room_for_all(count, infos));
    if (!cursor)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkBindSparseInfo *copies = copy_array(&cursor, infos, count, sizeof *copies);
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++) {
        result = translate_buffer_binds(device, &copies[i], &cursor);
        if (result == VK_SUCCESS)
            result = translate_opaque_binds(device, &copies[i], &cursor);
        if (result == VK_SUCCESS)
            result = translate_image_binds(device, &copies[i], &cursor);
    }
    if (result == VK_SUCCESS)
        result = submit(device, queue, count, copies, fence);
    scratch_release(&scratch, &device->host);
    return result;
}
