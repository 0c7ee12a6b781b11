#include "allocator/block/block.h"

#include <stddef.h>

void range_hand_over_place(struct range *range, struct range *replacement)
{
    struct block *block = range->block;
    replacement->offset = range->offset;
    replacement->span = range->span;
    replacement->block = block;
    replacement->before = range->before;
    replacement->after = range->after;
    *(replacement->before ? &replacement->before->after : &block->first) = replacement;
    *(replacement->after ? &replacement->after->before : &block->last) = replacement;
    if (block->newest_lower == range)
        block->newest_lower = replacement;
    if (block->newest_upper == range)
        block->newest_upper = replacement;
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
