// An allocator is the pools of one device, and their way to the driver.
//
// Locks are taken in this order: a pool's growth lock, the pool list's, a lane's, the range table's.
// Only the first is ever held across a call to the block source, and only threads that need a block wait for
// it.
#pragma once

#include "allocator/block/block.h"
#include "allocator/block/range_table.h"
#include "allocator/budget.h"

#define ALLOCATOR_MAX_TYPES 32
#define ALLOCATOR_MAX_HEAPS 16
#define ALLOCATOR_MANY_BLOCKS 1024 // a quarter of the allocations that every driver allows

struct pool;

struct block_source {
    void *context;
    // Sets `block->backing`. `request` is what pool_allocate_sole was given, and NULL for a shared block.
    status (*acquire)(void *context, struct block *block, const void *request);
    // `request` is what pool_free was given. The block's lane and pool may be gone.
    void (*release)(void *context, struct block *block, const void *request);
    // Memory is short: call allocator_release_empty_blocks on each allocator that shares the budgets.
    void (*reclaim)(void *context);
    // Optional. Live bytes are at a new peak, and about to fall. No lock is held.
    void (*peak_reached)(void *context, uint64_t live_bytes);
    uint64_t (*milliseconds)(void);
};

// The history of a type, a heap or the whole.
struct counters {
    uint64_t held_bytes;
    uint64_t peak_held_bytes;
    uint64_t peak_live_bytes;
    uint64_t blocks_acquired; // sole ones too: every allocation from the driver
    uint64_t sole_blocks_acquired;
    uint64_t served_by_destroyed_pools;
};

enum deferred_work {
    DEFERRED_RECORD_PEAKS = 1,
    DEFERRED_EXPIRE_BLOCKS = 2,
};

// Whether the owner calls allocator_release_expired_blocks between the program's calls.
enum expiry_timer {
    TIMER_NOT_NEEDED_YET,
    TIMER_RUNS,  // so a free need not read the clock
    TIMER_NEVER, // so a periodic load earns no more empty blocks
};

// To set one up, zero it and fill in the first group.
struct allocator {
    struct host_memory host;
    struct block_source source;
    uint32_t type_count;
    uint32_t heap_of_type[ALLOCATOR_MAX_TYPES];
    struct budget *budgets; // by heap
    uint32_t many_blocks;   // from this many on, blocks are not spent on saving bytes; 0 for the default

    _Atomic enum expiry_timer timer;

    atomic_uint deferred;      // left for the next free; rarely written, so every thread can keep it cached
    atomic_bool expiry_is_due; // some empty block will expire, at the earliest at `next_expiry`
    _Atomic uint64_t next_expiry;
    _Atomic uint64_t next_block_id;
    atomic_uint block_count; // sole ones too

    struct counters types[ALLOCATOR_MAX_TYPES]; // pools_lock guards these five
    struct counters heaps[ALLOCATOR_MAX_HEAPS];
    struct counters total;
    uint64_t announced_peak;
    struct pool *pools;
    struct lock pools_lock;

    struct range_table ranges;
};

static inline struct budget *allocator_budget(const struct allocator *allocator, uint32_t type)
{
    return &allocator->budgets[allocator->heap_of_type[type]];
}

static inline bool allocator_has_blocks_to_spare(const struct allocator *allocator)
{
    uint32_t many = allocator->many_blocks ? allocator->many_blocks : ALLOCATOR_MANY_BLOCKS;
    return RELAXED_LOAD(allocator->block_count) < many;
}

static inline void allocator_defer(struct allocator *allocator, enum deferred_work work)
{
    if (!(RELAXED_LOAD(allocator->deferred) & work))
        atomic_fetch_or(&allocator->deferred, work);
}

// Has every empty block on these budgets given back, and waits for it.
void allocator_reclaim(struct allocator *allocator, uint32_t type);

// `wanted` gives the size, type, lane and kind. Reclaims and tries once more before it fails.
status allocator_acquire_block(struct allocator *allocator, const struct block *wanted, const void *request,
                               struct block **block);

// Takes a list linked by `next`, of blocks that no lane has. Each was announced while its lane was locked.
void allocator_announce_release(struct allocator *allocator, const struct block *block);
void allocator_release_blocks(struct allocator *allocator, struct block *list, const void *request);
