// The defragmentation planner: it chooses moves and reserves their destinations, and the caller carries the
// bytes. It never acquires a block, so it works on a heap that is at its limit.
//
// One thread at a time uses a planner. Others may allocate and free throughout, even the ranges of a move.
#pragma once

#include "allocator/defragment/move.h"

struct planner_totals {
    uint64_t moved_bytes;
    uint64_t moved_count;
    uint64_t released_bytes;
    uint64_t released_blocks;
};

struct planner;

// The pools are not linear, and outlive the planner. STATUS_BUSY if one of them has a planner already.
// This takes no time to speak of, and a new planner carries on where the last one stopped.
status planner_create(struct allocator *allocator, struct pool *const *pools, uint32_t pool_count,
                      const struct planner_settings *settings, struct planner **planner);

// Gives back the pools' empty blocks, and plans. With no moves the work is done, and no pass is open. That
// comes after a bounded number of passes, whatever the outcomes. A failure leaves no pass open either.
status planner_begin_pass(struct planner *planner, struct move **moves, uint32_t *move_count);

// The same, but within what the passes since planner_begin_pass have left of the limits.
status planner_continue(struct planner *planner, struct move **moves, uint32_t *move_count);

// Whether a limit or `should_stop` ended the latest pass's planning.
bool planner_was_cut_short(const struct planner *planner);

// Exchanges the places of the source and the destination. False, with no change, if the move is abandoned.
bool move_commit(struct move *move);

// Frees the destination records, and gives emptied blocks back. It cannot fail.
void planner_end_pass(struct planner *planner);

struct planner_totals planner_totals(const struct planner *planner);

// Ends a pass that is open.
void planner_destroy(struct planner *planner);
