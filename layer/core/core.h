// The core of one device: the state behind allocate, free, map and bind. Each member is owned by the module
// that declares it, and knows only of those before it. The commands combine them.
#pragma once

#include "layer/core/map/block_mapping.h"
#include "layer/core/memory/expiry.h"
#include "layer/core/memory/handles.h"
#include "layer/core/memory/notes.h"
#include "layer/core/memory/pools.h"
#include "layer/core/memory/second_places.h"
#include "layer/core/objects/private_data.h"
#include "layer/core/observer.h"
#include "layer/core/resources.h"

struct core;

struct allocations {
    _Atomic uint64_t unpooled[UNPOOLED_REASON_COUNT]; // ever
    _Atomic uint64_t failures;
    atomic_bool has_explained_failure, warned_of_holes;
    _Atomic uint64_t spilled, spilled_bytes; // ever, to the host
};

// What a request gets if it cannot share a block.
enum own_block {
    OWN_BLOCK_NONE,
    OWN_BLOCK_SOLE, // made like the pool's others, behind a handle of ours
    OWN_BLOCK_UNPOOLED,
};

typedef VkResult place_function(struct core *core, const struct request *request, struct pool *pool,
                                enum own_block own, struct range **range);

// Inner steps of the core's commands that a part above may replace while the device is being created.
struct overrides {
    // Optional: serves each vkAllocateMemory that has `structure` in its chain.
    VkStructureType structure;
    PFN_vkAllocateMemory allocate;
    place_function *place; // in a default pool
    // Optional: zeroes new memory that cannot be mapped.
    VkResult (*clear)(struct core *core, const struct range *range);
    PFN_vkFreeMemory free_memory; // gives a block back to the driver
};

struct core {
    struct device *device;
    // The device's.
    struct physical_device *physical;
    const struct config *config;
    const struct host_memory *host;

    bool can_defragment;            // the program, or a part above, can gather the holes in blocks
    atomic_bool has_block_callback; // freeing a block calls the program
    atomic_bool asked_about_dedication[RESOURCE_KINDS]; // the program has, at least once
    struct observers observers;
    struct overrides overrides;
    struct allocations allocations;
    struct allocator allocator;
    struct expiry expiry;
    struct handles handles;
    struct notes_table notes;
    struct second_places second_places;
    struct private_data private_data;
    struct resources resources;
    struct gates gates;
    struct mappings mappings;
    struct alignments alignments;
    struct pools pools;
    // Held while allocations that are not settled are moved for another thread's sake. Its holder waits for
    // no marks.
    struct lock background_move;
};

// core_from takes a device, a queue or a command buffer.
DECLARE_REGISTRY(core)

// Takes a core that has only its `device`. It cannot fail.
void core_init(struct core *core);
// Once the parts above have their observers in place.
void core_start(struct core *core);
void core_finish(struct core *core);
// Before an instance goes, and its driver with it: stops the threads of devices that the program has leaked.
void core_abandon_devices(const struct instance *instance);
