// Placement in a linear pool's block. Each allocation follows the newest one that is still live, which
// makes the block a stack, a double stack or a ring according to the order of the frees.
#pragma once

#include "allocator/block/block.h"

enum linear_end {
    LINEAR_LOWER,
    LINEAR_LOWER_OR_WRAP, // may start again at the front, below the oldest allocation
    LINEAR_UPPER,
};

// The free range to cut from and the offset in the block, or NULL.
struct range *linear_find(const struct block *block, uint64_t span, uint64_t alignment, enum linear_end end,
                          uint64_t *offset);

void linear_note_taken(struct range *range, enum linear_end end);

// Call while `range` is still live.
void linear_note_leaving(const struct range *range);
