#include "layer/core/memory/free.h"

#include "layer/core/map/flush.h"
#include "layer/core/memory/contents.h"

void memory_free(struct core *core, struct range *range, const VkAllocationCallbacks *callbacks)
{
    NOTIFY_OBSERVERS(&core->observers, ending, range);
    unsigned marks = marks_of(range);
    // A map of the peak may be due, and must still find the name.
    if (marks & MARK_NOTES)
        allocator_run_deferred(&core->allocator);
    flush_before_free(core, range);
    if (marks & MARK_TREATED)
        contents_retire(core, range);
    if (marks & MARK_UNPOOLED)
        handles_withdraw(&core->handles, range);
    else if (marks & MARK_MAPPED)
        mapping_release(&core->mappings, range->block);
    if (marks & MARK_NOTES) {
        private_data_forget(&core->private_data, (uint64_t)handles_make(&core->handles, range));
        notes_forget(&core->notes, range);
    }
    if (marks & MARK_SECOND_PLACE)
        pool_free(&core->allocator, second_places_find(&core->second_places, range), NULL);
    const struct observer *follower = observer_of(&core->observers, range);
    if (!follower || !follower->freeing || !follower->freeing(follower->context, range))
        pool_free(&core->allocator, range, &(struct block_order){.callbacks = callbacks});
    FOR_EACH_OBSERVER (observer, &core->observers)
        if (observer->freed)
            observer->freed(observer->context);
}

NEVER_INLINE static void free_in_full(struct core *core, VkDeviceMemory memory,
                                      const VkAllocationCallbacks *callbacks)
{
    struct range *range = allocation_find(&core->handles, memory);
    if (range)
        memory_free(core, range, callbacks);
    else if (handles_is_ours(&core->handles, (uint64_t)memory))
        log_message(LOG_ERROR, "vkFreeMemory: this memory is already free");
    else if (memory)
        core->device->next.FreeMemory(core->device->handle, memory, callbacks);
}

VKAPI_ATTR void VKAPI_CALL layer_FreeMemory(VkDevice handle, VkDeviceMemory memory,
                                            const VkAllocationCallbacks *callbacks)
{
    struct core *core = core_from(handle);
    struct range *range = handles_resolve(&core->handles, memory);
    if (range && RELAXED_LOAD(range->state) == RANGE_LIVE && !has_mark(range, MARKS_TO_UNDO))
        pool_free(&core->allocator, range, NULL);
    else
        free_in_full(core, memory, callbacks);
}
