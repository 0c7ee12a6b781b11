// What the program may ask and say about one allocation.
#include "layer/features/extension/persistent.h"

static void describe_place_locked(const struct range *range, VkAllocationInfoVMA *info)
{
    if (RELAXED_LOAD(range->state) == RANGE_LOST) {
        info->state = VK_ALLOCATION_STATE_LOST_BIT_VMA;
        return;
    }
    const struct block *block = range->block;
    info->state = (block->sole ? VK_ALLOCATION_STATE_DEDICATED_BIT_VMA : 0) |
                  (has_mark(range, MARK_UNPOOLED) ? VK_ALLOCATION_STATE_UNTOUCHED_BIT_VMA : 0);
    info->blockId = block->id;
    info->blockSize = block->size;
    info->offset = range->offset;
    if (has_mark(range, MARK_MAPPED)) {
        const struct block_mapping *mapping = &backing_of(range)->mapping;
        info->pMappedData = mapping->base ? mapping->base + range->offset : mapping->direct_base;
    }
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetAllocationInfoVMA(VkDevice handle, VkDeviceMemory memory,
                                                          VkAllocationInfoVMA *info)
{
    static const char command[] = "vkGetAllocationInfoVMA";
    struct extension *extension = extension_from(handle);
    VkResult result = check_structure(command, info, VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA);
    if (result != VK_SUCCESS)
        return result;
    const struct range *range = allocation_find(&extension->core->handles, memory);
    if (!range)
        return misuse(command, NO_SUCH_ALLOCATION);

    struct lane *lane = lane_lock_for(range);
    const struct pool_traits *traits = pool_traits_of(lane->pool);
    *info = (VkAllocationInfoVMA){
        .sType = info->sType,
        .pNext = info->pNext,
        .memoryTypeIndex = lane->pool->settings.type,
        .propertyFlags = memory_type_flags(extension->device->physical, lane->pool->settings.type),
        .size = range->size,
        .pool = (VkMemoryPoolVMA)traits->handle,
        .pPoolName = traits->name[0] ? traits->name : NULL,
    };
    describe_place_locked(range, info);
    lock_release(&lane->lock);

    const struct notes *notes = notes_find(&extension->core->notes, range);
    if (notes) {
        info->pName = notes->name;
        info->pUserData = notes->user_data;
    }
    if (has_mark(range, MARK_PERSISTENT) && !info->pMappedData)
        info->pMappedData = persistent_pointer(extension, range);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetAllocationNameVMA(VkDevice handle, VkDeviceMemory memory,
                                                          const char *name)
{
    struct extension *extension = extension_from(handle);
    struct range *range = allocation_find(&extension->core->handles, memory);
    if (!range)
        return misuse("vkSetAllocationNameVMA", NO_SUCH_ALLOCATION);
    return notes_set_name(&extension->core->notes, range, name) ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetAllocationUserDataVMA(VkDevice handle, VkDeviceMemory memory,
                                                              void *user_data)
{
    struct extension *extension = extension_from(handle);
    struct range *range = allocation_find(&extension->core->handles, memory);
    if (!range)
        return misuse("vkSetAllocationUserDataVMA", NO_SUCH_ALLOCATION);
    return notes_set_user_data(&extension->core->notes, range, user_data) ? VK_SUCCESS
                                                                          : VK_ERROR_OUT_OF_HOST_MEMORY;
}
