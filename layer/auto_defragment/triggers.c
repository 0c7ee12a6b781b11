#include "layer/auto_defragment/triggers.h"

#include "allocator/retention.h"
#include "allocator/usage.h"
#include "layer/auto_defragment/pins.h"
#include "layer/auto_defragment/step.h"
#include "layer/device.h"

// A pool is left alone until it wastes both this share of its live bytes and this many.
#define WASTE_DIVISOR 6
#define LEAST_WASTE MIB

// Long enough for a few frames in flight to drain. An allocation that would fail can afford more.
#define IDLE_PATIENCE_MILLISECONDS 50
#define SHORTAGE_PATIENCE_MILLISECONDS 500

// A step drains the device, so most frames are left to overlap as usual.
#define PRESENTS_PER_STEP 4

// After a step that achieved nothing, ever more chances are let pass, unless the waste grows by this share.
#define LONGEST_REST 256
#define REGROWTH_DIVISOR 8

#define CENSUS_INTERVAL_MILLISECONDS 250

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

static struct survey survey_pools(struct device *device, uint32_t heap)
{
    uint32_t count = 0;
    struct survey survey = {.pools = pools_list_movable(device, &count)};
    for (uint32_t i = 0; i < count; i++) {
        struct pool *pool = survey.pools[i];
        uint64_t waste =
            heap == WASTEFUL_IN_ANY_HEAP && pool->block_count > 1 ? waste_above_threshold(pool) : 0;
        survey.waste += waste;
        if (waste > 0 || memory_type_heap(device->physical, pool->settings.type) == heap)
            survey.pools[survey.count++] = pool;
    }
    return survey;
}

// Returns the bytes moved.
static uint64_t step_and_count_locked(struct device *device, const struct survey *survey,
                                      enum planner_algorithm algorithm, uint32_t patience)
{
    struct auto_defragment *state = &device->auto_defragment;
    struct planner_totals totals =
        step_take_locked(device, &(struct step){survey->pools, survey->count, algorithm, patience});
    uint64_t now = platform_milliseconds();
    if (totals.moved_count == 0 || now - state->last_census >= CENSUS_INTERVAL_MILLISECONDS) {
        pins_take_census(device);
        state->last_census = now;
    }
    return totals.moved_bytes;
}

static bool could_ever_fit(struct device *device, uint32_t heap, uint64_t size)
{
    struct allocator_usage usage;
    usage_of_allocator_briefly(&device->allocator, &usage);
    uint64_t capacity = heap_size(device->physical, heap);
    return size <= capacity - min_u64(capacity, usage.heaps[heap].live_bytes);
}

bool triggers_make_room(struct device *device, const struct request *request, struct relief *relief)
{
    struct auto_defragment *state = &device->auto_defragment;
    uint32_t heap = memory_type_heap(device->physical, request->info.memoryTypeIndex);
    if (!state->enabled || relief->over || request->placement.never_grow ||
        !could_ever_fit(device, heap, request->info.allocationSize))
        return false;
    if (!relief->begun)
        *relief = (struct relief){.begun = true,
                                  .bytes_left = 2 * RELAXED_LOAD(device->physical->budgets[heap].held)};
    struct survey survey = survey_pools(device, heap);
    lock_acquire(&state->lock);
    uint64_t moved = step_and_count_locked(device, &survey, PLANNER_FULL, SHORTAGE_PATIENCE_MILLISECONDS);
    lock_release(&state->lock);
    host_release(&device->host, survey.pools);
    // When it is over there is still one more try, since another thread's step may have made the room.
    relief->over = moved == 0 || moved >= relief->bytes_left;
    relief->bytes_left -= min_u64(moved, relief->bytes_left);
    return true;
}

static void tidy_locked(struct device *device, const struct survey *survey)
{
    struct auto_defragment *state = &device->auto_defragment;
    if (state->rest > 0 && survey->waste <= state->futile_waste + state->futile_waste / REGROWTH_DIVISOR) {
        state->rest--;
        return;
    }
    bool moved = step_and_count_locked(device, survey, PLANNER_FAST, IDLE_PATIENCE_MILLISECONDS) > 0;
    state->rest = state->last_rest = moved ? 0 : (uint32_t)min_u64(2 * state->last_rest + 1, LONGEST_REST);
    state->futile_waste = survey->waste;
}

void triggers_after_idle(struct device *device)
{
    struct auto_defragment *state = &device->auto_defragment;
    if (!state->enabled)
        return;
    allocator_release_expired_blocks(&device->allocator);
    struct survey survey = survey_pools(device, WASTEFUL_IN_ANY_HEAP);
    if (survey.count > 0) {
        lock_acquire(&state->lock);
        tidy_locked(device, &survey);
        lock_release(&state->lock);
    }
    host_release(&device->host, survey.pools);
}

void triggers_after_present(struct device *device)
{
    struct auto_defragment *state = &device->auto_defragment;
    if (state->enabled && atomic_fetch_add(&state->presents, 1) % PRESENTS_PER_STEP == 0)
        triggers_after_idle(device);
}
