// A move, and the settings that say which moves to plan.
#pragma once

#include "allocator/pool.h"

#define MOVE_FETCH_AHEAD 16

enum planner_algorithm {
    PLANNER_FAST,     // empties blocks, sparsest first, and leaves a pool alone that wastes under an eighth
    PLANNER_BALANCED, // empties blocks down to a thirty-second; if much waste is left, joins it up
    PLANNER_FULL,     // empties every block that it can, then moves whatever fits further down
};

// The callbacks are optional. They run with the pool's lanes locked, and must not call the allocator.
struct planner_settings {
    enum planner_algorithm algorithm;
    uint64_t max_bytes; // in a pass; 0 for no limit
    uint32_t max_moves; // likewise
    // An allocation above `max_bytes` gets a pass to itself, instead of staying.
    bool oversized_moves_alone;
    // A limited pass asks `may_move` about the whole of each block that it drains. With this it asks about
    // every block that it counts on emptying, as an unlimited one does: slower, but fewer bytes move twice.
    bool find_pins_first;

    void *context;
    bool (*may_move)(void *context, const struct range *range);
    bool (*should_stop)(void *context); // asked after each move is planned; true ends the pass's planning
};

enum move_outcome {
    MOVE_POSTPONED, // the source stays, and may be offered again
    MOVE_REFUSED,   // the source stays, and nothing more leaves its block in this round
    MOVE_COMMITTED, // the source has taken the destination's place; only move_commit sets this
};

// Both ranges are RANGE_MOVING, and of one size and pool. Freeing either makes it RANGE_ABANDONED and cancels
// the move; its place and its record stay valid until the pass ends.
struct move {
    struct range *source;
    struct range *destination;
    enum move_outcome outcome; // for the caller to set; starts as MOVE_POSTPONED
    bool holds_mapping;        // the caller's own; starts false
};

// For a walk over the moves of a pass, of which `left` remain: the records of a large one are not in the
// cache.
static inline void move_fetch_ahead(const struct move *move, uint32_t left)
{
    if (left <= MOVE_FETCH_AHEAD)
        return;
    PREFETCH(move[MOVE_FETCH_AHEAD].source);
    PREFETCH(move[MOVE_FETCH_AHEAD].destination);
}

static inline bool move_is_abandoned(const struct move *move)
{
    return !range_is_live(move->source) || !range_is_live(move->destination);
}
