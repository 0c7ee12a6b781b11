// The layer's side of a pass. The planner chooses places; this brings mappings, guard margins and marks
// along. Carrying the bytes is the caller's task. One thread at a time uses a mover.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/defragment/planner.h"

struct device;

struct mover {
    struct device *device;
    struct planner *planner;
    struct move *moves; // of the open pass
    uint32_t move_count;
    struct planner_totals reported;
};

// STATUS_BUSY if one of the pools has a planner. After a failure there is nothing to finish.
status mover_start(struct mover *mover, struct device *device, struct pool *const *pools, uint32_t pool_count,
                   const struct planner_settings *settings);

// As planner_begin_pass and planner_continue: a pass is open if there are moves.
VkResult mover_begin_pass(struct mover *mover);
VkResult mover_continue(struct mover *mover);

// For host-visible memory, coherent or not.
VkResult mover_copy_on_host(const struct mover *mover, const struct move *move);

// Maps the destination if the source is mapped by now. After this, committing the move cannot fail.
VkResult mover_prepare(const struct mover *mover, struct move *move);

// The source takes the destination's place, unless the move is abandoned. The resources that it had are left
// behind, and those bound to the destination become its own.
VkResult mover_commit(const struct mover *mover, struct move *move);

void mover_end_pass(struct mover *mover);

// Ends an open pass too.
struct planner_totals mover_finish(struct mover *mover);
