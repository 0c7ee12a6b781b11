#include "layer/features/extension/lost.h"

#include "allocator/eviction/victims.h"
#include "layer/features/extension/custom_pools.h"

// More than any framesInUse, and too little to run the evictor's frame up to LAST_USE_LOST.
#define LONGEST_JUMP (UINT64_C(1) << 32)

static VkResult hold(void *context, struct range *range, enum use use, const struct needs *needs)
{
    (void)needs;
    static const char *const verbs[] = {[USE_BIND] = "bound",
                                        [USE_MAP] = "mapped",
                                        [USE_FLUSH] = "flushed or invalidated",
                                        [USE_EXPORT] = "exported"};
    // The touch keeps it in place until the driver has had the bind.
    if (use == USE_BIND)
        evictor_touch(context, range);
    if (evictor_pin(context, range))
        return VK_SUCCESS;
    if (use != USE_INTERNAL)
        log_message(LOG_ERROR, "a lost allocation cannot be %s; ask vkTouchAllocationVMA before each use",
                    verbs[use]);
    return VK_ERROR_ALLOCATION_LOST_VMA;
}

static void release(void *context, const struct range *range)
{
    evictor_unpin(context, range);
}

static bool forget(void *context, struct range *range)
{
    return evictor_untrack(context, range);
}

void lost_init(struct extension *extension)
{
    struct lost *lost = &extension->lost;
    lost->evictor.frames_in_use = extension->device->config->frames_in_use;
    lost->observer = (struct observer){.context = &lost->evictor,
                                       .mark = MARK_LOSABLE,
                                       .use_begin = hold,
                                       .use_end = release,
                                       .freeing = forget};
    observers_add(&extension->core->observers, &lost->observer);
}

VkResult lost_allow(struct extension *extension, struct range *range)
{
    set_mark(range, MARK_LOSABLE);
    return evictor_track(&extension->lost.evictor, range);
}

void lost_count_present(struct extension *extension)
{
    struct lost *lost = &extension->lost;
    lock_acquire(&lost->lock);
    if (!lost->program_counts) {
        lost->frame_index++;
        lost->evictor.frame++;
    }
    lock_release(&lost->lock);
}

VKAPI_ATTR void VKAPI_CALL layer_SetFrameIndexVMA(VkDevice handle, uint64_t index)
{
    struct lost *lost = &extension_from(handle)->lost;
    lock_acquire(&lost->lock);
    lost->evictor.frame += index >= lost->frame_index ? min_u64(index - lost->frame_index, LONGEST_JUMP) : 1;
    lost->frame_index = index;
    lost->program_counts = true;
    lock_release(&lost->lock);
}

VKAPI_ATTR void VKAPI_CALL layer_GetFrameIndexVMA(VkDevice handle, uint64_t *index)
{
    struct lost *lost = &extension_from(handle)->lost;
    lock_acquire(&lost->lock);
    *index = lost->frame_index;
    lock_release(&lost->lock);
}

VKAPI_ATTR void VKAPI_CALL layer_SetFramesInUseVMA(VkDevice handle, uint32_t frames)
{
    extension_from(handle)->lost.evictor.frames_in_use = frames;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_TouchAllocationVMA(VkDevice handle, VkDeviceMemory memory)
{
    struct extension *extension = extension_from(handle);
    // Looking up a driver's handle would take a lock, and it cannot be lost.
    if (memory && !handles_is_ours(&extension->core->handles, (uint64_t)memory))
        return VK_SUCCESS;
    const struct range *range = allocation_find(&extension->core->handles, memory);
    if (!range)
        return misuse("vkTouchAllocationVMA", NO_SUCH_ALLOCATION);
    return evictor_touch(&extension->lost.evictor, range) ? VK_SUCCESS : VK_ERROR_ALLOCATION_LOST_VMA;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_MakeAllocationsLostVMA(VkDevice handle, VkMemoryPoolVMA pool_handle,
                                                            uint64_t *lost_count)
{
    struct extension *extension = extension_from(handle);
    struct pool *pool = NULL;
    uint64_t count = 0;
    VkResult result = custom_pools_find_optional(extension, "vkMakeAllocationsLostVMA", pool_handle, &pool);
    if (result == VK_SUCCESS)
        result = victims_evict_all(&extension->lost.evictor, &extension->core->allocator, pool, &count);
    if (lost_count)
        *lost_count = count;
    return result;
}
