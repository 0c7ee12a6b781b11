// vkQueueBindSparse, translated into one deep copy.
#include <string.h>

#include "layer/core/bind/bind.h"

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

// Makes a function that copies one of the three kinds of list, and translates its binds.
#define LIST_TRANSLATOR(name, List, Bind, kind, resource)                                                    \
    static VkResult name(struct core *core, const List **given, uint32_t count, char **cursor)               \
    {                                                                                                        \
        VkResult result = VK_SUCCESS;                                                                        \
        TYPE_OF(List) *lists = copy_array(cursor, *given, count, sizeof *lists);                             \
        *given = lists;                                                                                      \
        for (TYPE_OF(lists) list = lists; list < lists + count; list++) {                                    \
            TYPE_OF(Bind) *bind = copy_array(cursor, list->pBinds, list->bindCount, sizeof *bind);           \
            for (list->pBinds = bind; result == VK_SUCCESS && bind < list->pBinds + list->bindCount; bind++) \
                result = bind_translate(core, kind, (uint64_t)list->resource, 0, &bind->memory,              \
                                        &bind->memoryOffset);                                                \
        }                                                                                                    \
        return result;                                                                                       \
    }

LIST_TRANSLATOR(translate_buffers, VkSparseBufferMemoryBindInfo, VkSparseMemoryBind, RESOURCE_BUFFER, buffer)
LIST_TRANSLATOR(translate_opaque, VkSparseImageOpaqueMemoryBindInfo, VkSparseMemoryBind, RESOURCE_IMAGE,
                image)
LIST_TRANSLATOR(translate_tiles, VkSparseImageMemoryBindInfo, VkSparseImageMemoryBind, RESOURCE_IMAGE, image)

VkResult sparse_translate(struct core *core, struct scratch *scratch, uint32_t count,
                          const VkBindSparseInfo **infos)
{
    char *cursor =
        scratch_allocate(scratch, &core->device->host, count > 0 ? room_for_all(count, *infos) : 0);
    if (!cursor)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkBindSparseInfo *copies = copy_array(&cursor, *infos, count, sizeof *copies);
    *infos = copies;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; result == VK_SUCCESS && i < count; i++) {
        result = translate_buffers(core, &copies[i].pBufferBinds, copies[i].bufferBindCount, &cursor);
        if (result == VK_SUCCESS)
            result =
                translate_opaque(core, &copies[i].pImageOpaqueBinds, copies[i].imageOpaqueBindCount, &cursor);
        if (result == VK_SUCCESS)
            result = translate_tiles(core, &copies[i].pImageBinds, copies[i].imageBindCount, &cursor);
    }
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_QueueBindSparse(VkQueue queue, uint32_t count,
                                                     const VkBindSparseInfo *infos, VkFence fence)
{
    struct core *core = core_from(queue);
    struct scratch scratch;
    VkResult result = sparse_translate(core, &scratch, count, &infos);
    if (result == VK_SUCCESS)
        result = gated_bind_sparse(&core->gates, queue, count, infos, fence);
    scratch_release(&scratch, &core->device->host);
    return result;
}
