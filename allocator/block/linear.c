#include "allocator/block/linear.h"

#include <stddef.h>

#include "allocator/block/free_index.h"

// Free ranges never touch, so a taken neighbour is at most two steps away.
static struct range *skip_free_upward(struct range *range)
{
    return range_is_free(range) ? range->after : range;
}

static struct range *skip_free_downward(struct range *range)
{
    return range_is_free(range) ? range->before : range;
}

static struct range *if_it_fits(struct range *range, uint64_t span, uint64_t alignment)
{
    return range_is_free(range) && range_fits(range, span, alignment) ? range : NULL;
}

struct range *linear_find(const struct block *block, uint64_t span, uint64_t alignment, enum linear_end end,
                          uint64_t *offset)
{
    struct range *ahead = block->newest_lower ? block->newest_lower->after : block->first;
    bool wrapped = skip_free_upward(ahead) != block->newest_upper;
    struct range *found = if_it_fits(ahead, span, alignment);

    if (end == LINEAR_UPPER) {
        if (!found || wrapped)
            return NULL;
        *offset = align_down(found->offset + found->span - span, alignment);
        return found;
    }
    if (!found && end == LINEAR_LOWER_OR_WRAP && !wrapped && !block->newest_upper)
        found = if_it_fits(block->first, span, alignment);
    if (found)
        *offset = align_up(found->offset, alignment);
    return found;
}

void linear_note_taken(struct range *range, enum linear_end end)
{
    *(end == LINEAR_UPPER ? &range->block->newest_upper : &range->block->newest_lower) = range;
}

void linear_note_leaving(const struct range *range)
{
    struct block *block = range->block;
    if (range == block->newest_upper)
        block->newest_upper = skip_free_upward(range->after);
    if (range != block->newest_lower)
        return;
    block->newest_lower = skip_free_downward(range->before);
    // The last of a wrapped ring's new lap is gone: the old lap's end is the newest again.
    if (!block->newest_lower && skip_free_upward(range->after) != block->newest_upper)
        block->newest_lower = skip_free_downward(block->last);
}
