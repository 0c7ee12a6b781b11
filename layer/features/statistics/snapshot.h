// A copy of an allocator's state at one moment, which outlives the allocations and the device.
#pragma once

#include "allocator/usage.h"
#include "layer/features/statistics/report.h"
#include "layer/features/tracker/inventory.h"

enum allocation_kind {
    KIND_UNKNOWN, // nothing was ever bound, or objects of several sorts
    KIND_BUFFER,
    KIND_LINEAR_IMAGE,
    KIND_OPTIMAL_IMAGE,
    KIND_MIXED_IMAGES,
};

// A name is an offset into the snapshot's `names`, and 0 for none.
struct snapshot_allocation {
    uint64_t offset;
    uint64_t size;
    uint32_t name;
    uint32_t row; // its index in the inventory plus one, or 0
    uint8_t kind;
    uint8_t type;
};

struct snapshot_block {
    uint64_t id;
    uint64_t size;
    bool sole;
    size_t first_allocation, allocation_count; // by offset
};

struct snapshot_pool {
    uint32_t type;
    bool custom;
    bool linear;
    uint32_t name;
    uint64_t block_size;
    struct usage usage;
    size_t first_block, block_count;
};

// Constant once it is taken, so threads share it.
struct snapshot {
    atomic_uint references;
    uint64_t milliseconds;
    bool has_map; // otherwise there are no blocks or allocations below
    struct allocator_usage usage;
    struct snapshot_pool *pools;
    struct snapshot_block *blocks;
    struct snapshot_allocation *allocations;
    char *names;
    size_t pool_count, block_count, allocation_count, names_length;
    struct inventory *inventory; // NULL unless resources are tracked
};

// `parts` has the bits of enum inventory_part, whose INVENTORY_MAP also asks for the map of blocks.
// NULL if the host is out of memory. It uses malloc: the program's callbacks may be called neither from the
// layer's own threads nor after the device is gone.
struct snapshot *snapshot_take(struct report *report, unsigned parts);

// Both accept NULL.
struct snapshot *snapshot_share(struct snapshot *snapshot);
void snapshot_release(struct snapshot *snapshot);

// NULL for none.
static inline const char *snapshot_name(const struct snapshot *snapshot, uint32_t name)
{
    return name ? snapshot->names + name : NULL;
}

struct fullness snapshot_fullness(const struct snapshot *snapshot);

// Fills `largest` with up to `capacity` allocations, largest first, and returns how many.
size_t snapshot_largest(const struct snapshot *snapshot, const struct snapshot_allocation **largest,
                        size_t capacity);
