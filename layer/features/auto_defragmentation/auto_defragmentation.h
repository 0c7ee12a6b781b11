// Compacts the memory of a program that knows nothing of it. Large buffers are created sparse, so that a move
// is a copy and a new sparse bind under the same VkBuffer.
//
//   device_features   what the device must be created with
//   buffers           creates sparse buffers, and binds them
//   unaligned_bind    the binds that a sparse buffer cannot take as they are
//   pins              which allocations may move, and why the others may not
//   partitions        keeps the two kinds in different pools
//   step              one bounded pass of the planner
//   triggers          when a step is taken
#pragma once

#include "layer/services/mover.h"
#include "layer/services/work/queues.h"

struct auto_defragmentation {
    // Constant once the device has started.
    const struct device *device;
    struct core *core;
    struct queues *queues;
    struct relocations *relocations;
    struct device_commands inner; // what its wrappers call
    struct observer observer;
    size_t buffer_offset; // of struct sparse_buffer, in the resource table's records
    bool aliasing;        // sparse buffers may share memory
    bool hides_timelines; // the layer enabled their extension, and the program did not
    uint64_t page;        // of a sparse buffer; 0 if none is made
    uint64_t least_size;  // smaller buffers stay plain

    // Held for a whole step, and taken before any other lock. It guards the rest, but pins can be read
    // without.
    struct lock lock;
    struct side_table pins; // enum pin bits, for allocations with MARK_WATCHED
    uint64_t address_room;  // left for more sparse buffers
    bool saw_unaligned_bind;
    bool stopped;
    struct mover stuck; // its copies never finished, so their destinations stay reserved

    // What steps that achieved nothing have taught.
    uint32_t rest, last_rest;
    uint64_t futile_waste;
    uint64_t last_count;
    atomic_uint presents;
};

DECLARE_REGISTRY(auto_defragmentation)

// For a device that was created as features_amend said. Its queues have started, and no pool exists yet.
VkResult auto_defragmentation_start(struct auto_defragmentation *state, struct device_commands *commands);
// Before the core.
void auto_defragmentation_finish(struct auto_defragmentation *state);
