// vkMapMemory and vkUnmapMemory.
#include "layer/core/core.h"

// A flush of VK_WHOLE_SIZE stops where the mapping does.
static bool note_mapped_end(struct core *core, struct range *range, uint64_t offset, uint64_t size)
{
    struct notes *notes = notes_edit(&core->notes, range);
    if (notes)
        notes->mapped_end = size == VK_WHOLE_SIZE ? range->size : min_u64(offset + size, range->size);
    return notes != NULL;
}

static inline void unmap_shared(struct core *core, struct range *range)
{
    unsigned marks = marks_lock(range);
    if (marks & MARK_MAPPED)
        mapping_release(&core->mappings, range->block);
    marks_unlock(range, marks & ~(unsigned)MARK_MAPPED);
    if (marks & MARK_MAPPED)
        use_end(&core->observers, range);
}

// The use that the caller has begun lasts until the unmap.
static inline VkResult map_shared(struct core *core, struct range *range, uint64_t offset, uint64_t size,
                                  void **data)
{
    unsigned marks = marks_lock(range);
    const struct block *block = range->block;
    char *base = NULL;
    VkResult result =
        marks & MARK_MAPPED ? VK_ERROR_MEMORY_MAP_FAILED : mapping_acquire(&core->mappings, block, &base);
    marks_unlock(range, marks | (result == VK_SUCCESS ? MARK_SETTLED | MARK_MAPPED : 0));
    if (result != VK_SUCCESS) {
        use_end(&core->observers, range);
        return result;
    }
    if (memory_type_needs_flush(core->physical, block->type) && !note_mapped_end(core, range, offset, size)) {
        unmap_shared(core, range);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *data = base + range->offset + offset;
    return VK_SUCCESS;
}

// Memory that is not pooled is the driver's to map, unless the layer keeps it mapped already.
static bool shares_mapping(const struct range *range)
{
    return range && (!has_mark(range, MARK_UNPOOLED) || has_mark(range, MARK_PERSISTENT));
}

// `data` is NULL after an unmap.
static void note_direct_mapping(struct range *range, void *data, uint64_t offset, uint64_t size)
{
    unsigned marks = marks_lock(range) & ~(unsigned)MARK_MAPPED;
    backing_of(range)->mapping.direct_base = (char *)((uintptr_t)data - (uintptr_t)offset);
    backing_of(range)->mapping.direct_is_whole = offset == 0 && size >= range->size;
    marks_unlock(range, marks | (data ? MARK_MAPPED : 0));
}

// A program that calls vkMapMemory has no structure to pass on, so its `info` has no sType.
static VkResult map_directly(const struct core *core, const VkMemoryMapInfoKHR *info, void **data)
{
    return info->sType ? core->device->next.MapMemory2(core->device->handle, info, data)
                       : core->device->next.MapMemory(core->device->handle, info->memory, info->offset,
                                                      info->size, info->flags, data);
}

// A pooled allocation that no observer follows, or NULL.
static inline struct range *find_plain(const struct core *core, VkDeviceMemory memory)
{
    struct range *range = handles_resolve(&core->handles, memory);
    return range && !has_mark(range, MARK_UNPOOLED | MARKS_OBSERVED) ? range : NULL;
}

static VkResult map(struct core *core, VkMemoryMapInfoKHR info, void **data)
{
    struct range *range = handles_find(&core->handles, info.memory);
    // A mapping that exists already cannot be placed.
    if (range && info.flags && has_mark(range, MARK_UNPOOLED) && shares_mapping(range))
        return VK_ERROR_MEMORY_MAP_FAILED;
    VkResult result = range ? use_begin(&core->observers, range, USE_MAP, NULL) : VK_SUCCESS;
    if (result != VK_SUCCESS)
        return result;
    if (shares_mapping(range))
        return map_shared(core, range, info.offset, info.size, data);
    handles_unwrap(&core->handles, &info.memory);
    result = map_directly(core, &info, data);
    if (mapping_should_retry(&core->mappings, result))
        result = map_directly(core, &info, data);
    if (range && result == VK_SUCCESS)
        note_direct_mapping(range, *data, info.offset, info.size);
    if (range)
        use_end(&core->observers, range);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_MapMemory(VkDevice handle, VkDeviceMemory memory, VkDeviceSize offset,
                                               VkDeviceSize size, VkMemoryMapFlags flags, void **data)
{
    struct core *core = core_from(handle);
    struct range *range = find_plain(core, memory);
    if (range)
        return map_shared(core, range, offset, size, data);
    return map(core, (VkMemoryMapInfoKHR){.flags = flags, .memory = memory, .offset = offset, .size = size},
               data);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_MapMemory2(VkDevice handle, const VkMemoryMapInfoKHR *info, void **data)
{
    return map(core_from(handle), *info, data);
}

static VkResult unmap(struct core *core, VkMemoryUnmapInfoKHR info)
{
    struct range *range = handles_find(&core->handles, info.memory);
    if (shares_mapping(range)) {
        unmap_shared(core, range);
        return VK_SUCCESS;
    }
    handles_unwrap(&core->handles, &info.memory);
    VkResult result = VK_SUCCESS;
    if (info.sType)
        result = core->device->next.UnmapMemory2(core->device->handle, &info);
    else
        core->device->next.UnmapMemory(core->device->handle, info.memory);
    if (range && result == VK_SUCCESS)
        note_direct_mapping(range, NULL, 0, 0);
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_UnmapMemory(VkDevice handle, VkDeviceMemory memory)
{
    struct core *core = core_from(handle);
    struct range *range = find_plain(core, memory);
    if (range)
        unmap_shared(core, range);
    else
        unmap(core, (VkMemoryUnmapInfoKHR){.memory = memory});
}

VKAPI_ATTR VkResult VKAPI_CALL layer_UnmapMemory2(VkDevice handle, const VkMemoryUnmapInfoKHR *info)
{
    return unmap(core_from(handle), *info);
}
