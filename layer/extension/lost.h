// Allocations that may be evicted, and the frames that decide when.
#pragma once

#include "allocator/eviction/evictor.h"
#include "layer/memory/marks.h"
#include "vk_vma_layer.h"

struct device;

struct lost {
    struct evictor evictor;
    struct lock lock;     // guards the rest, and changes to the evictor's frame
    uint64_t frame_index; // the program's, which unlike the evictor's may fall
    bool program_counts;
};

void lost_start(struct device *device);
void lost_finish(struct device *device);

void lost_count_present(struct device *device);

// For a new allocation.
VkResult lost_allow(struct device *device, struct range *range);

bool lost_hold_losable(struct device *device, const struct range *range);
void lost_let_go_losable(struct device *device, const struct range *range);

// Keeps the allocation from being evicted until lost_let_go. Holds nest. False if it is lost: it has no
// block.
static inline bool lost_hold(struct device *device, const struct range *range)
{
    return !has_mark(range, MARK_LOSABLE) || lost_hold_losable(device, range);
}

static inline void lost_let_go(struct device *device, const struct range *range)
{
    if (has_mark(range, MARK_LOSABLE))
        lost_let_go_losable(device, range);
}

// Logs that a lost allocation cannot be `used`, and returns VK_ERROR_ALLOCATION_LOST_VMA.
VkResult lost_refuse(const char *used);
