#include "layer/features/auto_defragmentation/triggers.h"

#include "allocator/retention.h"
#include "allocator/usage.h"
#include "layer/features/auto_defragmentation/pins.h"
#include "layer/features/auto_defragmentation/spills.h"
#include "layer/features/auto_defragmentation/step.h"

// A pool is left alone until it wastes this many bytes, whatever its share.
#define LEAST_WASTE MIB

// Devices differ a thousandfold in how fast they copy. So a step that nothing depends on is made of small
// passes, and starts no further one after this time.
#define PASS_BYTES MIB
#define STEP_MICROSECONDS 500

struct occasion {
    enum planner_algorithm algorithm;
    uint64_t max_bytes; // in a pass
    uint32_t timeout_milliseconds;
    // Passes begin when a pool wastes the first share of its live bytes, and go on down to the second.
    uint32_t waste_divisor, settled_divisor;
};

// It waits long enough for a few frames in flight to drain.
static const struct occasion idle = {PLANNER_FAST, PASS_BYTES, 50, 6, 8};
// An allocation that would fail can afford more.
static const struct occasion shortage = {
    .algorithm = PLANNER_FULL, .max_bytes = STEP_BYTES, .timeout_milliseconds = 500};
// Any free may be the last, so little waste is left for later. It waits only for an idle device's answer.
static const struct occasion freeing = {PLANNER_BALANCED, STEP_BYTES, 5, 12, 12};

// A step drains the device, so most frames are left to overlap as usual.
#define PRESENTS_PER_STEP 4

// A program that has freed this many allocations, and has never presented or waited for an idle queue, will
// not start now. Its frees are the only occasions.
#define FREES_WITHOUT_OCCASION 1024
#define FREES_PER_STEP 4

// After a step that achieved nothing, ever more chances are let pass, unless the waste grows by this share.
#define REGROWTH_DIVISOR 8

#define COUNT_INTERVAL_MILLISECONDS 250

#define WASTEFUL_IN_ANY_HEAP UINT32_MAX

struct survey {
    uint64_t waste;
    uint32_t count;
    struct pool **pools; // for the caller to release
};

// Empty blocks are no waste here: they are kept on purpose, and expire by themselves.
static uint64_t waste_above_threshold(const struct pool *pool, uint64_t divisor)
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
    return waste >= max_u64((live - min_u64(live, in_own_blocks)) / divisor, LEAST_WASTE) ? waste : 0;
}

static struct survey survey_pools(struct auto_defragmentation *state, uint32_t heap,
                                  const struct occasion *occasion)
{
    uint64_t divisor = state->is_compacting ? occasion->settled_divisor : occasion->waste_divisor;
    uint32_t count = 0;
    struct survey survey = {.pools = pools_list_movable(&state->core->pools, &count)};
    for (uint32_t i = 0; i < count; i++) {
        struct pool *pool = survey.pools[i];
        uint64_t waste =
            heap == WASTEFUL_IN_ANY_HEAP && pool->block_count > 1 ? waste_above_threshold(pool, divisor) : 0;
        survey.waste += waste;
        if (waste > 0 || memory_type_heap(state->device->physical, pool->settings.type) == heap)
            survey.pools[survey.count++] = pool;
    }
    return survey;
}

// Returns the bytes moved.
static uint64_t step_and_count_locked(struct auto_defragmentation *state, const struct survey *survey,
                                      const struct occasion *occasion)
{
    struct planner_totals totals =
        step_take_locked(state, &(struct step){survey->pools, survey->count, occasion->algorithm,
                                               occasion->max_bytes, occasion->timeout_milliseconds});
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
    struct survey survey = survey_pools(state, heap, &shortage);
    lock_acquire(&state->lock);
    uint64_t moved = step_and_count_locked(state, &survey, &shortage);
    lock_release(&state->lock);
    host_release(&state->device->host, survey.pools);
    // When it is over there is still one more try, since another thread's step may have made the room.
    retries->over = moved == 0 || moved >= retries->bytes_left;
    retries->bytes_left -= min_u64(moved, retries->bytes_left);
    return true;
}

static uint64_t compact_unless_resting_locked(struct auto_defragmentation *state, const struct survey *survey,
                                              const struct occasion *occasion)
{
    if (state->rest > 0 && survey->waste <= state->futile_waste + state->futile_waste / REGROWTH_DIVISOR) {
        state->rest--;
        return 0;
    }
    uint64_t moved = step_and_count_locked(state, survey, occasion);
    state->rest = state->last_rest = moved ? 0 : step_longer_rest(state->last_rest);
    state->futile_waste = survey->waste;
    return moved;
}

// Returns the bytes moved.
static uint64_t take_pass(struct auto_defragmentation *state, const struct occasion *occasion)
{
    struct survey survey = survey_pools(state, WASTEFUL_IN_ANY_HEAP, occasion);
    uint64_t moved = 0;
    if (survey.count > 0 || state->device->config->overflow_to_host) {
        lock_acquire(&state->lock);
        moved = spills_return_locked(state, occasion->max_bytes, occasion->timeout_milliseconds);
        if (moved == 0 && survey.count > 0)
            moved = compact_unless_resting_locked(state, &survey, occasion);
        lock_release(&state->lock);
    }
    state->is_compacting = moved > 0 && survey.count > 0;
    host_release(&state->device->host, survey.pools);
    return moved;
}

void triggers_after_idle(struct auto_defragmentation *state)
{
    RELAXED_STORE(state->has_had_occasion, true);
    allocator_release_expired_blocks(&state->core->allocator);
    uint64_t start = platform_microseconds();
    uint64_t moved = take_pass(state, &idle);
    for (uint64_t total = moved; moved > 0 && total + max_u64(moved, PASS_BYTES) <= STEP_BYTES &&
                                 platform_microseconds() - start < STEP_MICROSECONDS;
         total += moved)
        moved = take_pass(state, &idle);
}

void triggers_after_present(struct auto_defragmentation *state)
{
    if (atomic_fetch_add(&state->presents, 1) % PRESENTS_PER_STEP == 0)
        triggers_after_idle(state);
}

void triggers_after_free(struct auto_defragmentation *state)
{
    if (RELAXED_LOAD(state->has_had_occasion))
        return;
    unsigned frees = atomic_fetch_add(&state->frees, 1);
    if (frees >= FREES_WITHOUT_OCCASION && frees % FREES_PER_STEP == 0)
        take_pass(state, &freeing);
}
