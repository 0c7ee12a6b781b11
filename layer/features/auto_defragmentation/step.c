#include "layer/features/auto_defragmentation/step.h"

#include "layer/features/auto_defragmentation/pins.h"
#include "layer/features/auto_defragmentation/sparse_buffer.h"

// The moves whose sources have their marks locked, which keeps them from being mapped.
struct locked_moves {
    uint32_t count;
    struct move *moves[STEP_MOVES];
    unsigned marks[STEP_MOVES];
};

static bool may_move(void *context, const struct range *range)
{
    return !pins_holding(context, range);
}

static void lock_movable(const struct auto_defragmentation *state, const struct move_list *list, bool paused,
                         struct locked_moves *locked)
{
    for (struct move *move = list->moves; move < list->moves + list->count; move++) {
        unsigned marks = marks_lock(move->source);
        bool can_be_carried = paused && alias_buffer_reach(&state->queues->work.target.aliases,
                                                           move->destination) == move->destination->span;
        if (pins_holding(state, move->source) & ~list->harmless_pins ||
            (pins_has_contents(state, move->source) && !can_be_carried)) {
            marks_unlock(move->source, marks);
            continue;
        }
        locked->moves[locked->count] = move;
        locked->marks[locked->count++] = marks;
    }
}

// The whole span, so that a guard margin comes along.
static VkResult copy(struct auto_defragmentation *state, const struct locked_moves *locked)
{
    struct work_item copies[STEP_MOVES];
    uint32_t count = 0;
    for (uint32_t i = 0; i < locked->count; i++) {
        const struct range *source = locked->moves[i]->source;
        const struct range *destination = locked->moves[i]->destination;
        if (pins_has_contents(state, source))
            copies[count++] = (struct work_item){.memory = backing_of(destination)->memory,
                                                 .offset = destination->offset,
                                                 .size = min_u64(source->span, destination->span),
                                                 .source = backing_of(source)->memory,
                                                 .source_offset = source->offset};
    }
    return work_run_locked(&state->queues->work, WORK_TRANSFER, copies, count);
}

// Counts them, and with `binds` also lists them.
static uint32_t list_binds(const struct auto_defragmentation *state, const struct locked_moves *locked,
                           struct work_item *binds)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < locked->count; i++) {
        const struct move *move = locked->moves[i];
        for (const struct sparse_buffer *buffer = NULL;
             (buffer = sparse_buffer_after(state, move->source, buffer)); count++)
            if (binds)
                binds[count] = buffer_bind_at(buffer, move->destination);
    }
    return count;
}

// In one call, which the driver either takes or refuses whole.
static bool bind_again(struct auto_defragmentation *state, const struct locked_moves *locked)
{
    struct work_item *binds =
        host_allocate_array(&state->device->host, list_binds(state, locked, NULL) + 1, sizeof *binds);
    if (!binds)
        return false;
    VkResult result =
        work_run_locked(state->queues->binds, WORK_BIND, binds, list_binds(state, locked, binds));
    host_release(&state->device->host, binds);
    // A bind that is late still comes before the program's next submission.
    return result == VK_SUCCESS || result == VK_TIMEOUT;
}

bool step_carry_out_locked(struct auto_defragmentation *state, const struct move_list *list)
{
    bool needs_device = false;
    for (uint32_t i = 0; i < list->count; i++)
        needs_device |= pins_has_contents(state, list->moves[i].source);
    bool paused = needs_device && queues_pause(state->queues, list->timeout_milliseconds);
    struct locked_moves locked = {0};
    lock_movable(state, list, paused, &locked);
    VkResult copied = copy(state, &locked);
    bool arrived = copied == VK_SUCCESS && bind_again(state, &locked);
    if (paused)
        queues_resume(state->queues);

    for (uint32_t i = 0; i < locked.count; i++) {
        if (arrived)
            list->commit(list->context, locked.moves[i], &locked.marks[i]);
        marks_unlock(locked.moves[i]->source, locked.marks[i]);
    }
    if (copied == VK_TIMEOUT) {
        log_message(LOG_WARNING,
                    "auto_defragment: the device did not finish a copy, so nothing more will move");
        state->stopped = true;
    }
    return copied != VK_TIMEOUT;
}

// It cannot fail: no source is mapped, and none is abandoned, since a free waits for the step.
// NOLINTNEXTLINE(readability-non-const-parameter)
static void commit(void *mover, struct move *move, unsigned *marks)
{
    mover_commit_locked(mover, move, *marks);
}

struct planner_totals step_take_locked(struct auto_defragmentation *state, const struct step *step)
{
    struct planner_settings settings = {
        .algorithm = step->algorithm,
        .max_bytes = step->max_bytes,
        .max_moves = STEP_MOVES,
        .oversized_moves_alone = true,
        .find_pins_first = true,
        .context = state,
        .may_move = may_move,
    };
    struct mover mover;
    if (state->stopped ||
        mover_start(&mover, state->relocations, step->pools, step->pool_count, &settings) != STATUS_OK)
        return (struct planner_totals){0};
    bool planned = mover_begin_pass(&mover) == VK_SUCCESS && mover.move_count > 0;
    struct move_list list = {.moves = mover.moves,
                             .count = mover.move_count,
                             .timeout_milliseconds = step->timeout_milliseconds,
                             .commit = commit,
                             .context = &mover};
    if (planned && !step_carry_out_locked(state, &list)) {
        state->stuck = mover;
        return (struct planner_totals){0};
    }
    return mover_finish(&mover);
}

void step_stop(void *context)
{
    struct auto_defragmentation *state = context;
    lock_acquire(&state->lock);
    if (!state->stopped)
        log_message(LOG_INFO, "auto_defragment stops, because the program defragments by itself");
    state->stopped = true;
    lock_release(&state->lock);
}
