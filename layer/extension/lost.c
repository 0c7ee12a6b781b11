#include "layer/extension/lost.h"

#include "allocator/eviction/victims.h"
#include "layer/device.h"
#include "layer/extension/allocation_info.h"
#include "layer/extension/misuse.h"

// More than any framesInUse, and too little to run the evictor's frame up to LAST_USE_LOST.
#define LONGEST_JUMP (UINT64_C(1) << 32)

void lost_start(struct device *device)
{
    device->lost.evictor.frames_in_use = device->config->frames_in_use;
}

void lost_finish(struct device *device)
{
    evictor_finish(&device->lost.evictor, &device->host);
}

VkResult lost_allow(struct device *device, struct range *range)
{
    set_mark(range, MARK_LOSABLE);
    return evictor_track(&device->lost.evictor, range);
}

bool lost_hold_losable(struct device *device, const struct range *range)
{
    return evictor_pin(&device->lost.evictor, range);
}

void lost_let_go_losable(struct device *device, const struct range *range)
{
    evictor_unpin(&device->lost.evictor, range);
}

VkResult lost_refuse(const char *used)
{
    log_message(LOG_ERROR, "a lost allocation cannot be %s; ask vkTouchAllocationVMA before each use", used);
    return VK_ERROR_ALLOCATION_LOST_VMA;
}

void lost_count_present(struct device *device)
{
    struct lost *lost = &device->lost;
    lock_acquire(&lost->lock);
    if (!lost->program_counts) {
        lost->frame_index++;
        lost->evictor.frame++;
    }
    lock_release(&lost->lock);
}

VKAPI_ATTR void VKAPI_CALL layer_SetFrameIndexVMA(VkDevice handle, uint64_t index)
{
    struct lost *lost = &device_from(handle)->lost;
    lock_acquire(&lost->lock);
    lost->evictor.frame += index >= lost->frame_index ? min_u64(index - lost->frame_index, LONGEST_JUMP) : 1;
    lost->frame_index = index;
    lost->program_counts = true;
    lock_release(&lost->lock);
}

VKAPI_ATTR void VKAPI_CALL layer_GetFrameIndexVMA(VkDevice handle, uint64_t *index)
{
    struct lost *lost = &device_from(handle)->lost;
    lock_acquire(&lost->lock);
    *index = lost->frame_index;
    lock_release(&lost->lock);
}

VKAPI_ATTR void VKAPI_CALL layer_SetFramesInUseVMA(VkDevice handle, uint32_t frames)
{
    device_from(handle)->lost.evictor.frames_in_use = frames;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_TouchAllocationVMA(VkDevice handle, VkDeviceMemory memory)
{
    struct device *device = device_from(handle);
    // Looking up a driver's handle would take a lock, and it cannot be lost.
    if (memory && !handles_is_ours(&device->handles, (uint64_t)memory))
        return VK_SUCCESS;
    const struct range *range = allocation_find(device, memory);
    if (!range)
        return misuse("vkTouchAllocationVMA", NO_SUCH_ALLOCATION);
    return evictor_touch(&device->lost.evictor, range) ? VK_SUCCESS : VK_ERROR_ALLOCATION_LOST_VMA;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_MakeAllocationsLostVMA(VkDevice handle, VkMemoryPoolVMA pool_handle,
                                                            uint64_t *lost_count)
{
    struct device *device = device_from(handle);
    struct pool *pool = NULL;
    uint64_t count = 0;
    VkResult result = custom_pools_find_optional(device, "vkMakeAllocationsLostVMA", pool_handle, &pool);
    if (result == VK_SUCCESS)
        result = victims_evict_all(&device->lost.evictor, &device->allocator, pool, &count);
    if (lost_count)
        *lost_count = count;
    return result;
}
