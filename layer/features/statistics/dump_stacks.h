// The tables of stacks, frames and modules in a dump, which hold only what the rest of it refers to.
#pragma once

#include "layer/base/handle_map.h"
#include "layer/base/json_writer.h"
#include "layer/features/tracker/stacks.h"

// Numbers distinct keys from 0, in the order in which they come. All zero is empty.
struct numbering {
    struct handle_map numbers;
    uint64_t *items; // what came with the first of each key
    uint32_t count, capacity;
};

// `key` is not 0. Running out of memory makes the writer fail.
uint32_t numbering_add(struct numbering *numbering, struct json_writer *writer, uint64_t key, uint64_t item);
void numbering_finish(struct numbering *numbering);

// Its index in Stacks, which is 0 for NULL.
uint32_t dump_number_stack(struct numbering *used, struct json_writer *writer, const struct stack *stack);
void dump_write_stacks(struct json_writer *writer, const struct numbering *used, const struct stacks *stacks);
