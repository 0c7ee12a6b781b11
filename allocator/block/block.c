#include "allocator/block/block.h"

#include <stddef.h>

void range_hand_over_place(struct range *range, struct range *heir)
{
    struct block *block = range->block;
    heir->offset = range->offset;
    heir->span = range->span;
    heir->block = block;
    heir->before = range->before;
    heir->after = range->after;
    *(heir->before ? &heir->before->after : &block->first) = heir;
    *(heir->after ? &heir->after->before : &block->last) = heir;
    if (block->newest_lower == range)
        block->newest_lower = heir;
    if (block->newest_upper == range)
        block->newest_upper = heir;
}

void block_list_push(struct block **list, struct block *block)
{
    block->previous = NULL;
    block->next = *list;
    if (*list)
        (*list)->previous = block;
    *list = block;
}

void block_list_remove(struct block **list, struct block *block)
{
    *(block->previous ? &block->previous->next : list) = block->next;
    if (block->next)
        block->next->previous = block->previous;
}
