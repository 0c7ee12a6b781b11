// When an allocation finds no room, empties blocks by moving the allocations that were never bound or mapped.
// Those have no contents, and nothing depends on where they are.
#pragma once

#include "layer/services/mover.h"

struct compaction {
    struct relocations relocations; // its own, since these moves are no defragmentation to report
    struct observer observer;
    // The core's `background_move` lock guards the rest.
    bool stopped;
    uint64_t passes;
    uint64_t futile_events[VK_MAX_MEMORY_HEAPS]; // at the latest attempt that moved nothing
};

// It gives way for good once the program defragments through `programs`.
void compaction_start(struct compaction *compaction, struct relocations *programs);
