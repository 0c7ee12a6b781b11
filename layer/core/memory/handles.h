// The VkDeviceMemory values that the program sees. One of ours is the device's tag plus the index of a range.
// Memory that is not pooled keeps the driver's handle, unless that happens to look like one of ours.
#pragma once

#include "allocator/block/range_table.h"
#include "layer/base/handle_map.h"
#include "layer/core/memory/backing.h"
#include "layer/core/memory/marks.h"

struct handles {
    const struct host_memory *host;
    uint64_t tag;
    const struct range_table *ranges;
    struct lock lock;
    struct handle_map drivers; // to the range's index; for bookkeeping, never for translation
};

void handles_init(struct handles *handles, const struct host_memory *host, const struct range_table *ranges);
void handles_finish(struct handles *handles);

static inline bool handles_is_ours(const struct handles *handles, uint64_t value)
{
    return (value ^ handles->tag) >> RANGE_INDEX_BITS == 0;
}

// NULL for a driver's handle, and for VK_NULL_HANDLE.
static inline struct range *handles_resolve(const struct handles *handles, VkDeviceMemory memory)
{
    uint64_t index = (uint64_t)memory ^ handles->tag;
    return index >> RANGE_INDEX_BITS ? NULL : range_table_find(handles->ranges, (uint32_t)index);
}

// As handles_resolve, but NULL for all memory that is not pooled, with the driver's handle left in `*memory`.
static inline struct range *handles_unwrap(const struct handles *handles, VkDeviceMemory *memory)
{
    struct range *range = handles_resolve(handles, *memory);
    if (!range || !has_mark(range, MARK_UNPOOLED))
        return range;
    *memory = backing_of(range)->memory;
    return NULL;
}

static inline VkDeviceMemory handles_make(const struct handles *handles, const struct range *range)
{
    return (VkDeviceMemory)(handles->tag | range->index);
}

// For a handle that is the driver's.
struct range *handles_find_drivers(struct handles *handles, VkDeviceMemory memory);

// These two are for allocations of either kind.
VkDeviceMemory handles_of(const struct handles *handles, const struct range *range);
static inline struct range *handles_find(struct handles *handles, VkDeviceMemory memory)
{
    if (handles_is_ours(handles, (uint64_t)memory))
        return handles_resolve(handles, memory);
    return memory ? handles_find_drivers(handles, memory) : NULL;
}

// As handles_find, but NULL for an allocation that has been freed. One that is lost is found.
struct range *allocation_find(struct handles *handles, VkDeviceMemory memory);

// For memory that is not pooled: reserve before the driver is asked, then cancel or publish. Withdraw before
// the free.
bool handles_reserve(struct handles *handles);
void handles_cancel(struct handles *handles);
void handles_publish(struct handles *handles, const struct range *range);
void handles_withdraw(struct handles *handles, const struct range *range);
