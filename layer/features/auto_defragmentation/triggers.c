#include "layer/features/auto_defragmentation/triggers.h"

#include "allocator/retention.h"
#include "allocator/usage.h"
#include "layer/features/auto_defragmentation/pins.h"
#include "layer/features/auto_defragmentation/step.h"

// A pool is left alone until it wastes both this share of its live bytes and this many.
#define WASTE_DIVISOR 6
#define LEAST_WASTE MIB

// Long enough for a few frames in flight to drain. An allocation that would fail can afford more.
#define IDLE_TIMEOUT_MILLISECONDS 50
#define SHORTAGE_TIMEOUT_MILLISECONDS 500

// A step drains the device, so most frames are left to overlap as usual.
#define PRESENTS_PER_STEP 4

// After a step that achieved nothing, ever more chances are let pass, unless the waste grows by this share.
#define LONGEST_REST 256
#define REGROWTH_DIVISOR 8

#define COUNT_INTERVAL_MILLISECONDS 250

#define WASTEFUL_IN_ANY_HEAP UINT32_MAX

struct survey {
    uint64_t waste;
    uint32_t count;
    struct pool **pools; // for the caller to release
};

// Empty blocks are no waste here: they are kept on purpose, and expire by themselves.
static uint64_t waste_above_threshold(const struct pool *pool)
{
    uint64_t live = 0;
    uint64_t empty = 0;
    for (uint32_t i = 0; i < POOL_MAX_LANES; i++) {
        struct lane *lane = pool->lanes[i];
        if (!lane)
            continue;
        lock_acquire(&lane->lock);
        live += RELAXED_LOAD(lane->live_bytes);
        empty += lane->empty_bytes;
        lock_release(&lane->lock);
    }
    uint64_t held = pool->held_bytes;
    uint64_t waste = held - min_u64(held, live + empty);
    uint64_t in_own_blocks = held - min_u64(held, pool->shared_held_bytes);
    return waste >= max_u64((live - min_u64(live, in_own_blocks)) / WASTE_DIVISOR, LEAST_WASTE) ? waste : 0;
}

static struct survey survey_pools(struct auto_defragmentation *state, uint32_t heap)
{
    uint32_t count = 0;
    struct survey survey = {.pools = pools_list_movable(&state->core->pools, &count)};
    for (uint32_t i = 0; i < count; i++) {
        struct pool *pool = survey.pools[i];
        uint64_t waste =
            heap == WASTEFUL_IN_ANY_HEAP && pool->block_count > 1 ? waste_above_threshold(pool) : 0;
        survey.waste += waste;
        if (waste > 0 || memory_type_heap(state->device->physical, pool->settings.type) == heap)
            survey.pools[survey.count++] = pool;
    }
    return survey;
}

// Returns the bytes moved.
static uint64_t step_and_count_locked(struct auto_defragmentation *state, const struct survey *survey,
                                      enum planner_algorithm algorithm, uint32_t timeout)
{
    struct planner_totals totals =
        step_take_locked(state, &(struct step){survey->pools, survey->count, algorithm, timeout});
    uint64_t now = platform_milliseconds();
    if (totals.moved_count == 0 || now - state->last_count >= COUNT_INTERVAL_MILLISECONDS) {
        pins_count(state);
        state->last_count = now;
    }
    return totals.moved_bytes;
}

static bool could_ever_fit(struct auto_defragmentation *state, uint32_t heap, uint64_t size)
{
    struct allocator_usage usage;
    usage_of_allocator_briefly(&state->core->allocator, &usage);
    uint64_t capacity = heap_size(state->device->physical, heap);
    return size <= capacity - min_u64(capacity, usage.heaps[heap].live_bytes);
}

bool triggers_make_room(void *context, const struct request *request, struct retries *retries)
{
    struct auto_defragmentation *state = context;
    uint32_t heap = memory_type_heap(state->device->physical, request->info.memoryTypeIndex);
    if (retries->over || request->placement.never_grow ||
        !could_ever_fit(state, heap, request->info.allocationSize))
        return false;
    if (!retries->begun)
        *retries = (struct retries){.begun = true,
                                    .bytes_left = 2 * budget_held(&state->device->physical->budgets[heap])};
    struct survey survey = survey_pools(state, heap);
    lock_acquire(&state->lock);
    uint64_t moved = step_and_count_locked(state, &survey, PLANNER_FULL, SHORTAGE_TIMEOUT_MILLISECONDS);
    lock_release(&state->lock);
    host_release(&state->device->host, survey.pools);
    // When it is over there is still one more try, since another thread's step may have made the room.
    retries->over = moved == 0 || moved >= retries->bytes_left;
    retries->bytes_left -= min_u64(moved, retries->bytes_left);
    return true;
}

static void step_unless_resting_locked(struct auto_defragmentation *state, const struct survey *survey)
{
    if (state->rest > 0 && survey->waste <= state->futile_waste + state->futile_waste / REGROWTH_DIVISOR) {
        state->rest--;
        return;
    }
    bool moved = step_and_count_locked(state, survey, PLANNER_FAST, IDLE_TIMEOUT_MILLISECONDS) > 0;
    state->rest = state->last_rest = moved ? 0 : (uint32_t)min_u64(2 * state->last_rest + 1, LONGEST_REST);
    state->futile_waste = survey->waste;
}

void triggers_after_idle(struct auto_defragmentation *state)
{
    allocator_release_expired_blocks(&state->core->allocator);
    struct survey survey = survey_pools(state, WASTEFUL_IN_ANY_HEAP);
    if (survey.count > 0) {
        lock_acquire(&state->lock);
        step_unless_resting_locked(state, &survey);
        lock_release(&state->lock);
    }
    host_release(&state->device->host, survey.pools);
}

void triggers_after_present(struct auto_defragmentation *state)
{
    if (atomic_fetch_add(&state->presents, 1) % PRESENTS_PER_STEP == 0)
        triggers_after_idle(state);
}
