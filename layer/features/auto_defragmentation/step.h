// One pass of the planner, carried out while the device is idle: copy, bind again, and only then change
// places. Until the last of these every allocation is whole where it was, so a failure loses nothing.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

// Other threads' submissions wait for the whole of a step. A larger allocation gets a step to itself.
#define STEP_BYTES (8 * MIB)
#define STEP_MOVES 64

#define LONGEST_REST 256

// How many chances are let pass after a step that achieved nothing, given how many were after the one before.
static inline uint32_t step_longer_rest(uint32_t last)
{
    return (uint32_t)min_u64(2 * last + 1, LONGEST_REST);
}

struct step {
    struct pool *const *pools;
    uint32_t pool_count;
    enum planner_algorithm algorithm;
    uint64_t max_bytes;
    uint32_t timeout_milliseconds; // for the device to become idle
};

// Hold the lock of auto_defragmentation, and no other.
struct planner_totals step_take_locked(struct auto_defragmentation *state, const struct step *step);

// Moves whose destinations are reserved.
struct move_list {
    struct move *moves;
    uint32_t count;
    unsigned harmless_pins;
    uint32_t timeout_milliseconds;
    // For each that has arrived. The source's marks are locked, and it may change them.
    void (*commit)(void *context, struct move *move, unsigned *marks);
    void *context;
};

// False if a copy never finished. The destinations must then stay reserved, and nothing more will move.
bool step_carry_out_locked(struct auto_defragmentation *state, const struct move_list *list);

// For good. The program is about to move allocations itself, behind the back of the records here.
void step_stop(void *context);
