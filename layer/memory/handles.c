#include "layer/memory/handles.h"

#include "layer/device.h"

// No pointer looks like this, so a collision with a driver's handle is all but unknown.
#define TAG_PREFIX (UINT64_C(0xb10c) << 48)

void handles_start(struct device *device)
{
    // Layers above us keep one table for the handles of all devices.
    static atomic_uint devices;
    uint64_t serial = atomic_fetch_add(&devices, 1) % (1U << (48 - RANGE_INDEX_BITS));
    device->handles.tag = TAG_PREFIX | serial << RANGE_INDEX_BITS;
    device->handles.ranges = &device->allocator.ranges;
}

void handles_finish(struct device *device)
{
    handle_map_finish(&device->handles.drivers, &device->host);
}

VkDeviceMemory handles_of(const struct handles *handles, const struct range *range)
{
    if (has_mark(range, MARK_UNTOUCHED) && !handles_is_ours(handles, (uint64_t)backing_of(range)->memory))
        return backing_of(range)->memory;
    return handles_make(handles, range);
}

struct range *handles_find(struct handles *handles, VkDeviceMemory memory)
{
    if (!memory || handles_is_ours(handles, (uint64_t)memory))
        return handles_resolve(handles, memory);
    lock_acquire(&handles->lock);
    const uint64_t *index = handle_map_find(&handles->drivers, (uint64_t)memory);
    struct range *range = index ? range_table_find(handles->ranges, (uint32_t)*index) : NULL;
    lock_release(&handles->lock);
    return range;
}

bool handles_reserve(struct device *device)
{
    lock_acquire(&device->handles.lock);
    bool reserved = handle_map_reserve(&device->handles.drivers, &device->host);
    lock_release(&device->handles.lock);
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
