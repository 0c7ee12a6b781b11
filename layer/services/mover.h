// The one way to move an allocation. The planner chooses places; this brings mappings, guard margins and
// marks along. Carrying the bytes is the caller's task. One thread at a time uses a mover.
#pragma once

#include "allocator/defragment/planner.h"
#include "layer/core/core.h"

#define MAX_PIN_REASONS 16

struct pinned_figure {
    const char *reason; // a string constant
    uint64_t allocations;
    uint64_t bytes;
};

struct defragmentation_figures {
    bool attempted;
    uint64_t moved_allocations, moved_bytes, released_bytes;
    uint64_t returned_allocations, returned_bytes; // of those moved: from the host, where they had spilled
    uint32_t pinned_count;
    struct pinned_figure pinned[MAX_PIN_REASONS];
};

// What all the movers of a device share: their figures, and the rule that the program's own come first.
struct relocations {
    struct core *core;
    // Optional. Whoever moves allocations without the program's knowledge stops for good.
    void (*stop_background)(void *context);
    void *background;
    struct lock lock; // guards the figures; taken after any other
    struct defragmentation_figures figures;
};

// Before the program's own defragmentation starts.
static inline void relocations_stop_background(const struct relocations *relocations)
{
    if (relocations->stop_background)
        relocations->stop_background(relocations->background);
}

static inline struct defragmentation_figures *relocations_lock_figures(struct relocations *relocations)
{
    lock_acquire(&relocations->lock);
    relocations->figures.attempted = true;
    return &relocations->figures;
}

struct mover {
    struct relocations *relocations;
    struct core *core;
    struct planner *planner;
    struct move *moves; // of the open pass
    uint32_t move_count;
    struct planner_totals reported;
    uint64_t moved_allocations; // one that has moved twice counts once
    struct handle_map moved;    // from one more than the index of each, to its size
};

// STATUS_BUSY if one of the pools has a planner. After a failure there is nothing to finish.
status mover_start(struct mover *mover, struct relocations *relocations, struct pool *const *pools,
                   uint32_t pool_count, const struct planner_settings *settings);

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

// The same for a caller that has bound the source's resources to the destination itself, so that they stay
// the source's. `marks` are the source's, which it has locked.
VkResult mover_commit_locked(const struct mover *mover, struct move *move, unsigned marks);
void mover_end_pass(struct mover *mover);

// Ends an open pass too.
struct planner_totals mover_finish(struct mover *mover);
