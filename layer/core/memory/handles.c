#include "layer/core/memory/handles.h"

// No pointer looks like this, so a collision with a driver's handle is all but unknown.
#define TAG_PREFIX (UINT64_C(0xb10c) << 48)

void handles_init(struct handles *handles, const struct host_memory *host, const struct range_table *ranges)
{
    // Layers above us keep one table for the handles of all devices.
    static atomic_uint devices;
    uint64_t serial = atomic_fetch_add(&devices, 1) % (1U << (48 - RANGE_INDEX_BITS));
    handles->tag = TAG_PREFIX | serial << RANGE_INDEX_BITS;
    handles->host = host;
    handles->ranges = ranges;
}

void handles_finish(struct handles *handles)
{
    handle_map_finish(&handles->drivers, handles->host);
}

VkDeviceMemory handles_of(const struct handles *handles, const struct range *range)
{
    if (has_mark(range, MARK_UNPOOLED) && !handles_is_ours(handles, (uint64_t)backing_of(range)->memory))
        return backing_of(range)->memory;
    return handles_make(handles, range);
}

struct range *handles_find_drivers(struct handles *handles, VkDeviceMemory memory)
{
    lock_acquire(&handles->lock);
    const uint64_t *index = handle_map_find(&handles->drivers, (uint64_t)memory);
    struct range *range = index ? range_table_find(handles->ranges, (uint32_t)*index) : NULL;
    lock_release(&handles->lock);
    return range;
}

struct range *allocation_find(struct handles *handles, VkDeviceMemory memory)
{
    struct range *range = handles_find(handles, memory);
    return range && (range_is_live(range) || RELAXED_LOAD(range->state) == RANGE_LOST) ? range : NULL;
}

bool handles_reserve(struct handles *handles)
{
    lock_acquire(&handles->lock);
    bool reserved = handle_map_reserve(&handles->drivers, handles->host);
    lock_release(&handles->lock);
    return reserved;
}

void handles_cancel(struct handles *handles)
{
    lock_acquire(&handles->lock);
    handle_map_cancel(&handles->drivers);
    lock_release(&handles->lock);
}

void handles_publish(struct handles *handles, const struct range *range)
{
    lock_acquire(&handles->lock);
    handle_map_put_reserved(&handles->drivers, (uint64_t)backing_of(range)->memory, range->index);
    lock_release(&handles->lock);
}

void handles_withdraw(struct handles *handles, const struct range *range)
{
    lock_acquire(&handles->lock);
    handle_map_remove(&handles->drivers, (uint64_t)backing_of(range)->memory);
    lock_release(&handles->lock);
}
