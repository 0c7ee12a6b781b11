// One pool's part in a pass: what the two strategies, evacuation and compaction, have in common.
// Everything here but pool_lanes_lock needs all the pool's lanes locked.
#pragma once

#include "allocator/defragment/move.h"
#include "allocator/defragment/order.h"

struct pool_lanes {
    struct lane *lanes[POOL_MAX_LANES];
    uint32_t count;
};

void pool_lanes_lock(struct pool *pool, struct pool_lanes *locked);
void pool_lanes_unlock(const struct pool_lanes *locked);

// The moves of a pass, over all pools, and the memory that planning reuses.
struct pass {
    const struct host_memory *host;
    struct planner_settings settings; // with the largest values in place of "no limit"
    bool limited;
    struct move *moves;
    uint32_t move_count;
    uint32_t move_capacity;
    uint32_t earlier_moves; // that count against the same limits
    uint64_t bytes;         // of those too
    bool full;              // a limit was reached, or the caller said stop
    struct order blocks;
    struct order moves_by_size;
};

struct pool_plan {
    struct pass *pass;
    struct pool *pool;
    struct pool_lanes locked;
    uint64_t taken_bytes; // in the used blocks, as surveyed
    uint64_t free_bytes;
    uint64_t live_count;
};

// Lists the used blocks, sparsest first, and totals them. It looks at no range.
status pool_plan_survey(struct pool_plan *plan);

static inline struct block *pool_plan_block(const struct pool_plan *plan, uint32_t index)
{
    return plan->pass->blocks.entries[index].item;
}

static inline bool pool_plan_was_refused(const struct pool_plan *plan, const struct block *block)
{
    return block->notes.refused_in == plan->pool->planning_round;
}

// Whether an allocation may move in some pass.
bool pass_may_move(const struct pass *pass, const struct range *range);

// Whether it is within this pass's limits. If not, the pass is full.
bool pass_admits(struct pass *pass, const struct range *source);

// Appends a move that has no destination yet.
status pass_add_move(struct pass *pass, struct range *source);

static inline bool pass_should_stop(const struct pass *pass)
{
    return pass->settings.should_stop && pass->settings.should_stop(pass->settings.context);
}

struct hole_search {
    const struct range *source;
    uint32_t tries_per_bin;
    // Null: any block that is not leaving. Otherwise a denser block than this, or this one below `end`.
    const struct block *home;
    uint64_t end;
};

// The smallest free range, to within a bin, that suits. NULL if none was found.
struct range *pool_plan_find_hole(const struct pool_plan *plan, const struct hole_search *search);

status move_reserve_destination(struct move *move, struct range *hole);

// Gives back the place that the move no longer needs. An emptied block stays among its lane's empty ones.
void move_settle(struct move *move);
