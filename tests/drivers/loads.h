// Programs that make one allocation for each resource, run on the driver alone and then with the layer. The
// driver is asked how much it holds, so the layer's own statistics play no part.
#pragma once

#include "tests/gpu/rig.h"
#include "tests/support/trace.h"

// The most that the layer may keep for a program that has freed everything and gone quiet.
#define IDLE_BOUND (8 * MIB)

enum load_kind {
    LOAD_BUFFERS,
    LOAD_TEXTURES,            // square and RGBA8
    LOAD_COMPRESSED_TEXTURES, // square and BC7, with all mip levels on top of the size
    LOAD_RENDER_TARGETS,
    LOAD_MIXED, // each resource is of any of the kinds above
};

struct load {
    const char *name;
    enum load_kind kind;
    uint32_t least_kib, most_kib; // each doubling in between is about as likely as any other
    bool in_batches;              // many resources are queried before the first of them gets its memory
};

extern const struct load loads[];
extern const size_t load_count;

struct footprint {
    VkDeviceSize alone, layer;
    uint64_t allocations;        // that the program made
    uint64_t driver_allocations; // that the layer made for them
    // All are of one size, and side by side at their alignment they would exceed growth_bound. The layer can
    // then keep to that bound only by giving most of them a driver allocation each.
    bool cannot_be_packed;
};

// The most that the layer may hold, given what the driver alone does.
VkDeviceSize growth_bound(VkDeviceSize alone);
VkDeviceSize shrinkage_bound(VkDeviceSize alone);

// Creates 3,000 resources, or 1 GiB of them. A shorter program would stop anywhere on the way, so `worst` is
// the moment that comes closest to growth_bound, or goes furthest past it.
struct footprint load_grow(const struct load *load, struct footprint *worst);

// Whether 3,000 of its resources fit in every GPU of the shim.
bool load_can_shrink(const struct load *load);
// 3,000 resources shrink to 750, each of which is then replaced six times. The footprint is that at the end.
struct footprint load_shrink(const struct load *load);

// The footprint at its peak, with every allocation in the first memory type.
struct footprint load_trace(const struct trace *trace);

// Allocates 320 MiB in pieces and frees it, twice. Pieces of MEMORY_HOST are mapped too.
void load_level_twice(const struct rig *rig, VkDeviceSize piece, VkMemoryPropertyFlags flags);
