#include "layer/memory/free.h"

#include "layer/auto_defragment/pins.h"
#include "layer/device.h"
#include "layer/extension/allocation_info.h"
#include "layer/map/flush.h"
#include "layer/memory/contents.h"

void memory_free(struct device *device, struct range *range, const VkAllocationCallbacks *callbacks)
{
    unsigned marks = marks_of(range);
    if (marks & MARK_WATCHED)
        pins_forget(device, range);
    if (marks & MARK_NOTES) {
        // A map of the peak is taken by a chore, and must still find the name.
        allocator_do_chores(&device->allocator);
        flush_before_free(device, range);
    }
    if (marks & MARK_TREATED)
        contents_retire(device, range);
    if (marks & MARK_UNTOUCHED)
        handles_withdraw(&device->handles, range);
    else if (marks & MARK_MAPPED)
        mapping_release(device, range->block);
    if (marks & MARK_PRIVATE_DATA)
        private_data_forget(device, range);
    if (marks & MARK_NOTES) {
        persistent_forget(device, range);
        notes_forget(device, range);
    }
    if (marks & MARK_LOSABLE && evictor_untrack(&device->lost.evictor, range))
        return;
    pool_free(&device->allocator, range, &(struct untouched_order){.callbacks = callbacks});
}

__attribute__((noinline)) static void free_in_full(struct device *device, VkDeviceMemory memory,
                                                   const VkAllocationCallbacks *callbacks)
{
    struct range *range = allocation_find(device, memory);
    if (range)
        memory_free(device, range, callbacks);
    else if (handles_is_ours(&device->handles, (uint64_t)memory))
        log_message(LOG_ERROR, "vkFreeMemory: this memory is already free");
    else if (memory)
        device->next.FreeMemory(device->handle, memory, callbacks);
}

VKAPI_ATTR void VKAPI_CALL layer_FreeMemory(VkDevice handle, VkDeviceMemory memory,
                                            const VkAllocationCallbacks *callbacks)
{
    struct device *device = device_from(handle);
    struct range *range = handles_resolve(&device->handles, memory);
    if (range && RELAXED_LOAD(range->state) == RANGE_LIVE && !has_mark(range, MARKS_TO_UNDO))
        pool_free(&device->allocator, range, NULL);
    else
        free_in_full(device, memory, callbacks);
}
