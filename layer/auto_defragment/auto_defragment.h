// Compacts the memory of a program that knows nothing of it. Large buffers are created sparse, so that a move
// is a copy and a new sparse bind under the same VkBuffer.
//
//   features   what the device must be created with
//   buffers    creates sparse buffers, and binds them
//   misfit     the binds that a sparse buffer cannot take as they are
//   pins       which allocations may move, and why the others may not
//   apart      keeps the two kinds in different pools
//   step       one bounded pass of the planner
//   triggers   when a step is taken
#pragma once

#include "allocator/block/side_table.h"
#include "layer/base/handle_map.h"

struct planner;

struct auto_defragment {
    // Constant once the device has started.
    bool enabled;
    bool aliasing;        // sparse buffers may share memory
    bool hides_timelines; // the layer enabled their extension, and the program did not
    uint64_t page;        // of a sparse buffer; 0 if none is made
    uint64_t least_size;  // smaller buffers stay plain

    // Held for a whole step, and taken before any other lock. It guards the rest, but pins can be read
    // without.
    struct lock lock;
    struct side_table pins;    // enum pin bits, for allocations with MARK_WATCHED
    struct side_table tenants; // the first sparse buffer that is bound to each
    struct handle_map buffers; // to its struct sparse_buffer
    uint64_t address_room;     // left for more sparse buffers
    bool met_misfit;
    bool stopped;
    struct planner *stuck; // its copies never finished, so their destinations stay reserved

    // What steps that achieved nothing have taught.
    uint32_t rest, last_rest;
    uint64_t futile_waste;
    uint64_t last_census;
    atomic_uint presents;
};
