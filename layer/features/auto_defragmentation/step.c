#include "layer/features/auto_defragmentation/step.h"

#include "layer/features/auto_defragmentation/pins.h"
#include "layer/features/auto_defragmentation/sparse_buffer.h"

// Other threads' submissions wait for the whole of a step. A larger allocation gets a step to itself.
#define STEP_BYTES (8 * MIB)
#define STEP_MOVES 64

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

static void lock_movable(const struct auto_defragmentation *state, struct move *moves, uint32_t count,
                         bool paused, struct locked_moves *locked)
{
    for (struct move *move = moves; move < moves + count; move++) {
        unsigned marks = marks_lock(move->source);
        bool can_be_carried = paused && alias_buffer_reach(&state->queues->work.target.aliases,
                                                           move->destination) == move->destination->span;
        if (pins_holding(state, move->source) ||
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
        work_run_locked(&state->queues->work, WORK_BIND, binds, list_binds(state, locked, binds));
    host_release(&state->device->host, binds);
    // A bind that is late still comes before the program's next submission.
    return result == VK_SUCCESS || result == VK_TIMEOUT;
}

// False if the pass has to stay open.
static bool carry_out(struct auto_defragmentation *state, struct mover *mover, uint32_t timeout)
{
    bool needs_device = false;
    for (uint32_t i = 0; i < mover->move_count; i++)
        needs_device |= pins_has_contents(state, mover->moves[i].source);
    bool paused = needs_device && queues_pause(state->queues, timeout);
    struct locked_moves locked = {0};
    lock_movable(state, mover->moves, mover->move_count, paused, &locked);
    VkResult copied = copy(state, &locked);
    bool arrived = copied == VK_SUCCESS && bind_again(state, &locked);
    if (paused)
        queues_resume(state->queues);

    // A commit cannot fail: no source is mapped, and none is abandoned, since a free waits for the step.
    for (uint32_t i = 0; i < locked.count; i++) {
        if (arrived)
            mover_commit_locked(mover, locked.moves[i], locked.marks[i]);
        marks_unlock(locked.moves[i]->source, locked.marks[i]);
    }
    return copied != VK_TIMEOUT;
}

struct planner_totals step_take_locked(struct auto_defragmentation *state, const struct step *step)
{
    struct planner_settings settings = {
        .algorithm = step->algorithm,
        .max_bytes = STEP_BYTES,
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
    if (planned && !carry_out(state, &mover, step->timeout_milliseconds)) {
        log_message(LOG_WARNING,
                    "auto_defragment: the device did not finish a copy, so nothing more will move");
        state->stuck = mover;
        state->stopped = true;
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
