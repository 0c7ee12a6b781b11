#include "layer/core/memory/pressure.h"

// The driver can gather its free pages for a large allocation, and the layer cannot gather its holes. On a
// heap up to this size, such as the mappable part of video memory, a few blocks' holes are a large share.
#define SMALL_HEAP (256 * MIB)
// Of a larger one, the last part in this many is treated so.
#define TIGHT_SHARE 4
// Smaller allocations are still pooled, so that no more than this many can fill the part.
#define MOST_IN_TIGHT_PART 1024

static uint32_t count_limit(const struct core *core)
{
    return core->physical->properties.limits.maxMemoryAllocationCount;
}

bool pressure_count_is_short(const struct core *core)
{
    return RELAXED_LOAD(core->allocator.block_count) >= count_limit(core) - count_limit(core) / 4;
}

bool pressure_heap_is_tight(const struct core *core, uint32_t type, uint64_t size)
{
    uint32_t heap = memory_type_heap(core->physical, type);
    uint64_t capacity = heap_size(core->physical, heap);
    uint64_t tight_part = capacity <= SMALL_HEAP ? capacity : capacity / TIGHT_SHARE;
    return !core->can_defragment && size >= tight_part / MOST_IN_TIGHT_PART &&
           budget_held(&core->physical->budgets[heap]) + size > capacity - tight_part &&
           RELAXED_LOAD(core->allocator.block_count) < count_limit(core) / 2;
}
