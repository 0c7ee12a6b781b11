#include "layer/auto_defragment/step.h"

#include "layer/auto_defragment/buffers.h"
#include "layer/auto_defragment/pins.h"
#include "layer/device.h"

// Other threads' submissions wait for the whole of a step. A larger allocation gets a step to itself.
#define STEP_BYTES (8 * MIB)
#define STEP_MOVES 64

// The moves whose sources have their marks locked, which keeps them from being mapped.
struct cargo {
    uint32_t count;
    struct move *moves[STEP_MOVES];
    unsigned marks[STEP_MOVES];
};

static bool may_move(void *context, const struct range *range)
{
    return !pins_holding(context, range);
}

static bool needs_device(const struct device *device, const struct move *moves, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        if (pins_has_contents(device, moves[i].source))
            return true;
    return false;
}

static void load(const struct device *device, struct move *moves, uint32_t count, bool paused,
                 struct cargo *cargo)
{
    for (struct move *move = moves; move < moves + count; move++) {
        unsigned marks = marks_lock(move->source);
        bool can_be_carried = paused && window_reach(device, move->destination) == move->destination->span;
        if (pins_holding(device, move->source) ||
            (pins_has_contents(device, move->source) && !can_be_carried)) {
            marks_unlock(move->source, marks);
            continue;
        }
        cargo->moves[cargo->count] = move;
        cargo->marks[cargo->count++] = marks;
    }
}

// The whole span, so that a guard margin comes along.
static VkResult copy(struct device *device, const struct cargo *cargo)
{
    struct errand copies[STEP_MOVES];
    uint32_t count = 0;
    for (uint32_t i = 0; i < cargo->count; i++) {
        const struct range *source = cargo->moves[i]->source;
        const struct range *destination = cargo->moves[i]->destination;
        if (pins_has_contents(device, source))
            copies[count++] = (struct errand){.memory = backing_of(destination)->memory,
                                              .offset = destination->offset,
                                              .size = min_u64(source->span, destination->span),
                                              .source = backing_of(source)->memory,
                                              .source_offset = source->offset};
    }
    return errands_run_locked(device, ERRAND_TRANSFER, copies, count);
}

// Counts them, and with `binds` also lists them.
static uint32_t list_binds(const struct device *device, const struct cargo *cargo, struct errand *binds)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < cargo->count; i++) {
        const struct move *move = cargo->moves[i];
        for (const struct sparse_buffer *buffer = buffers_first_in_locked(device, move->source); buffer;
             buffer = buffer->next, count++)
            if (binds)
                binds[count] = buffer_bind_at(buffer, move->destination);
    }
    return count;
}

// In one call, which the driver either takes or refuses whole.
static bool bind_again(struct device *device, const struct cargo *cargo)
{
    struct errand *binds =
        host_allocate_array(&device->host, list_binds(device, cargo, NULL) + 1, sizeof *binds);
    if (!binds)
        return false;
    VkResult result = errands_run_locked(device, ERRAND_BIND, binds, list_binds(device, cargo, binds));
    host_release(&device->host, binds);
    // A bind that is late still comes before the program's next submission.
    return result == VK_SUCCESS || result == VK_TIMEOUT;
}

// False if the pass has to stay open.
static bool carry_out(struct device *device, struct planner *planner, struct move *moves, uint32_t count,
                      uint32_t patience)
{
    bool paused = needs_device(device, moves, count) && queues_pause(device, patience);
    struct cargo cargo = {0};
    load(device, moves, count, paused, &cargo);
    VkResult copied = copy(device, &cargo);
    bool arrived = copied == VK_SUCCESS && bind_again(device, &cargo);
    if (paused)
        queues_resume(device);

    // No source can have been abandoned: a free waits for the step.
    for (uint32_t i = 0; i < cargo.count; i++) {
        if (arrived)
            move_commit(cargo.moves[i]);
        marks_unlock(cargo.moves[i]->source, cargo.marks[i]);
    }
    if (copied != VK_TIMEOUT)
        planner_end_pass(planner);
    return copied != VK_TIMEOUT;
}

struct planner_totals step_take_locked(struct device *device, const struct step *step)
{
    struct auto_defragment *state = &device->auto_defragment;
    struct planner_settings settings = {
        .algorithm = step->algorithm,
        .max_bytes = STEP_BYTES,
        .max_moves = STEP_MOVES,
        .oversized_moves_alone = true,
        .find_pins_first = true,
        .context = device,
        .may_move = may_move,
    };
    struct planner *planner = NULL;
    if (state->stopped ||
        planner_create(&device->allocator, step->pools, step->pool_count, &settings, &planner) != STATUS_OK)
        return (struct planner_totals){0};
    struct move *moves = NULL;
    uint32_t count = 0;
    bool planned = planner_begin_pass(planner, &moves, &count) == STATUS_OK && count > 0;
    if (planned && !carry_out(device, planner, moves, count, step->patience_milliseconds)) {
        log_message(LOG_WARNING,
                    "auto_defragment: the device did not finish a copy, so nothing more will move");
        state->stuck = planner;
        state->stopped = true;
        return (struct planner_totals){0};
    }
    struct planner_totals totals = planner_totals(planner);
    planner_destroy(planner);
    report_add_moves(device, totals.moved_count, totals.moved_bytes, totals.released_bytes);
    return totals;
}

void step_stop(struct device *device)
{
    struct auto_defragment *state = &device->auto_defragment;
    lock_acquire(&state->lock);
    if (state->enabled && !state->stopped)
        log_message(LOG_INFO, "auto_defragment stops, because the program defragments by itself");
    state->stopped = true;
    lock_release(&state->lock);
}

void step_finish(struct device *device)
{
    if (device->auto_defragment.stuck)
        planner_destroy(device->auto_defragment.stuck);
}
