// Compacts the memory of a program that knows nothing of it. Large buffers are created sparse, so that a move
// is a copy and a new sparse bind under the same VkBuffer.
//
//   device_features   what the device must be created with
//   usages, paging    which buffers may be made sparse
//   buffers           creates sparse buffers, and binds them
//   unaligned_bind    the binds that a sparse buffer cannot take as they are
//   pins              which allocations may move, and why the others may not
//   partitions        keeps the two kinds in different pools
//   step              one bounded pass of the planner
//   spills            brings spilled allocations back
//   triggers          when a step is taken
#pragma once

#include "layer/features/auto_defragmentation/paging.h"
#include "layer/services/mover.h"
#include "layer/services/work/late_binds.h"

// See spills.h.
struct spills {
    struct spill *list;
    uint32_t count, capacity;
    uint64_t serial;
    bool is_sorted;
    uint32_t rest, refusing_heap;
    uint64_t live_at_refusal;
    uint32_t futile_rest, last_futile_rest; // after passes that had room, and yet moved nothing
};

struct auto_defragmentation {
    // Constant once the device has started.
    const struct device *device;
    struct core *core;
    struct queues *queues;
    const struct late_binds *late_binds;
    struct relocations *relocations;
    struct device_commands inner; // what its wrappers call
    struct observer observer;
    size_t buffer_offset; // of its data, which starts with a sparse_buffer, in the resource table's records
    bool aliasing;        // sparse buffers may share memory
    bool hides_timelines; // the layer enabled their extension, and the program did not
    uint64_t page;        // of a sparse buffer; 0 if none is made
    uint64_t least_size;  // smaller buffers stay plain
    uint64_t safe_usage;  // as do those with any other

    struct paging paging;
    atomic_uint unbound[1 << ALIGNMENT_HINT_BITS]; // sparse buffers, by the hash of their size

    // Held for a whole step, and taken before any other lock. It guards the rest, but pins can be read
    // without.
    struct lock lock;
    struct side_table pins; // enum pin bits, for allocations with MARK_WATCHED
    uint64_t address_room;  // left for more sparse buffers
    bool saw_unaligned_bind;
    bool stopped;
    struct mover stuck; // its copies never finished, so their destinations stay reserved
    struct spills spills;

    // What steps that achieved nothing have taught.
    uint32_t rest, last_rest;
    uint64_t futile_waste;
    uint64_t last_count;
    atomic_uint presents, frees;
    atomic_bool is_compacting;    // the latest pass moved something
    atomic_bool has_had_occasion; // other than a free
};

DECLARE_REGISTRY(auto_defragmentation)

// For a device that was created as features_amend said. Its queues have started, and no pool exists yet.
VkResult auto_defragmentation_start(struct auto_defragmentation *state, struct device_commands *commands);
// Before the core.
void auto_defragmentation_finish(struct auto_defragmentation *state);
