// Defragmentation in passes, where the program carries the bytes.
#pragma once

#include "allocator/base/lock.h"

struct context;
struct device;

// A context's handle is a number that is never used again, so a stale one is refused.
struct passes {
    struct lock lock;
    struct context *contexts;
    uint64_t last_handle;
};

// Ends the contexts that the program has left.
void passes_finish(struct device *device);
