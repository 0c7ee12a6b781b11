// The extension's defragmentation, on one device.
#pragma once

#include "layer/features/extension/extension.h"
#include "layer/services/mover.h"
#include "layer/services/work/queues.h"

// A context's handle is a number that is never used again, so a stale one is refused.
struct passes {
    struct lock lock;
    struct context *contexts;
    uint64_t last_handle;
};

struct defragmentation {
    const struct device *device;
    struct core *core;
    struct queues *queues;
    struct relocations *relocations;
    struct extension *extension;
    struct passes passes;
    // Only if the extension is enabled: see tracking.h.
    size_t recipe_offset;
    PFN_vkCreateBuffer inner_create_buffer;
    PFN_vkCreateImage inner_create_image;
};

DECLARE_REGISTRY(defragmentation)

// Ends the contexts that the program has left.
void passes_finish(struct defragmentation *state);
