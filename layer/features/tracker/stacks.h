// A device's call stacks. Each distinct one is stored once, and stays unchanged for as long as the table.
#pragma once

#include <stdint.h>

#include "layer/base/platform.h"

// Outer frames are dropped.
#define STACK_DEPTH_MAX 64
// Calls from further places get no stack.
#define STACKS_MAX 16384

// A frame is an offset, and above it the number of its module, which is 0 for code that is in none.
#define FRAME_OFFSET_BITS 48

struct stack {
    struct stack *older;
    uint32_t depth;
    uint64_t frames[]; // innermost first; each is within its call instruction
};

struct stacks;

// Call it within vkCreateDevice, whose stack shows which modules are layers. `in_loader` is any function of
// the loader. NULL if the host is out of memory.
struct stacks *stacks_create(void (*in_loader)(void));
// Both accept NULL.
struct stacks *stacks_share(struct stacks *stacks);
void stacks_release(struct stacks *stacks);

// The program's part of the caller's stack. NULL if there is none, or no room for it. Hold no lock.
const struct stack *stacks_capture(struct stacks *stacks);

// NULL for code that is in no module.
const struct platform_module *stacks_module_of(const struct stacks *stacks, uint64_t frame);

static inline uint64_t frame_offset(uint64_t frame)
{
    return frame & ((UINT64_C(1) << FRAME_OFFSET_BITS) - 1);
}

// For the static library, which has no module of its own to leave out. Call it before any capture.
void stacks_hide_code(uintptr_t start, uintptr_t end);
