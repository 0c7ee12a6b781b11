#include "allocator/defragment/planner.h"

#include "allocator/defragment/compaction.h"
#include "allocator/defragment/evacuation.h"
#include "allocator/retention.h"

// The strategies come to an end by themselves in a pool that is left alone. This many offers for each
// allocation that was there at first end the work even while other threads keep making more.
#define OFFERS_PER_ALLOCATION 4

struct planned_pool {
    struct pool *pool;
    bool surveyed;
    bool done;
    uint64_t offers_left;
    uint32_t move_count; // in the open pass, after those of the pools before it
};

struct planner {
    struct allocator *allocator;
    struct pass pass;
    struct planner_totals totals;
    uint32_t pool_count;
    struct planned_pool pools[];
};

status planner_create(struct allocator *allocator, struct pool *const *pools, uint32_t pool_count,
                      const struct planner_settings *settings, struct planner **planner)
{
    struct planner *made = host_allocate(&allocator->host, sizeof *made + pool_count * sizeof *made->pools);
    if (!made)
        return STATUS_NO_HOST_MEMORY;
    made->allocator = allocator;
    struct pass *pass = &made->pass;
    pass->host = &allocator->host;
    pass->settings = *settings;
    pass->settings.max_bytes = settings->max_bytes ? settings->max_bytes : UINT64_MAX;
    pass->settings.max_moves = settings->max_moves ? settings->max_moves : UINT32_MAX;
    pass->limited = pass->settings.max_bytes < UINT64_MAX || pass->settings.max_moves < UINT32_MAX ||
                    settings->should_stop;

    for (; made->pool_count < pool_count; made->pool_count++) {
        struct pool *pool = pools[made->pool_count];
        if (atomic_exchange(&pool->has_planner, true)) {
            planner_destroy(made);
            return STATUS_BUSY;
        }
        made->pools[made->pool_count].pool = pool;
        pool->planner_serial++;
        // A round lasts until there is nothing left to do. Limited planners share one, or a program that
        // begins anew each frame would be offered the move that it refused for ever.
        if (!pass->limited || !pool->planning_round)
            pool->planning_round++;
    }
    *planner = made;
    return STATUS_OK;
}

static void release_empty_blocks_and_unlock(struct planner *planner, const struct pool_lanes *locked)
{
    struct block *unwanted = NULL;
    for (uint32_t i = 0; i < locked->count; i++)
        retention_trim_locked(locked->lanes[i], &unwanted);
    pool_lanes_unlock(locked);
    // The lanes' watermarks may have been set above destinations that are now gone.
    allocator_defer(planner->allocator, DEFERRED_RECORD_PEAKS);
    for (const struct block *block = unwanted; block; block = block->next) {
        planner->totals.released_bytes += block->size;
        planner->totals.released_blocks++;
    }
    allocator_release_blocks(planner->allocator, unwanted, NULL);
}

static status plan_pool(struct planner *planner, struct planned_pool *planned)
{
    struct pass *pass = &planner->pass;
    struct pool_plan plan = {.pass = pass, .pool = planned->pool};
    uint32_t first = pass->move_count;
    pool_lanes_lock(plan.pool, &plan.locked);
    status result = pool_plan_survey(&plan);
    if (result == STATUS_OK && !planned->surveyed) {
        planned->surveyed = true;
        planned->offers_left = OFFERS_PER_ALLOCATION * plan.live_count;
    }
    if (result == STATUS_OK && planned->offers_left > 0) {
        result = evacuation_plan(&plan);
        if (result == STATUS_OK && pass->move_count == first)
            result = compaction_plan(&plan);
    }
    release_empty_blocks_and_unlock(planner, &plan.locked);

    planned->move_count = pass->move_count - first;
    if (result != STATUS_OK)
        return result;
    planned->offers_left -= min_u64(planned->move_count, planned->offers_left);
    planned->done = planned->move_count == 0 && !pass->full;
    return STATUS_OK;
}

status planner_begin_pass(struct planner *planner, struct move **moves, uint32_t *move_count)
{
    planner->pass.bytes = 0;
    planner->pass.earlier_moves = 0;
    planner->pass.full = false;
    return planner_continue(planner, moves, move_count);
}

status planner_continue(struct planner *planner, struct move **moves, uint32_t *move_count)
{
    struct pass *pass = &planner->pass;
    status result = STATUS_OK;
    for (uint32_t i = 0; i < planner->pool_count && !pass->full && result == STATUS_OK; i++)
        if (!planner->pools[i].done)
            result = plan_pool(planner, &planner->pools[i]);
    if (result != STATUS_OK)
        planner_end_pass(planner);
    else if (pass->move_count == 0 && !pass->full)
        for (uint32_t i = 0; i < planner->pool_count; i++)
            planner->pools[i].pool->planning_round++;
    *moves = pass->moves;
    *move_count = pass->move_count;
    return result;
}

bool planner_was_cut_short(const struct planner *planner)
{
    return planner->pass.full;
}

bool move_commit(struct move *move)
{
    // Only the planner changes the lane of a range that is moving.
    struct lane *from = RELAXED_LOAD(move->source->lane);
    struct lane *to = RELAXED_LOAD(move->destination->lane);
    lanes_lock_both(from, to);
    bool stands = !move_is_abandoned(move);
    if (stands) {
        lane_swap_places_locked(move->source, move->destination);
        move->outcome = MOVE_COMMITTED;
    }
    lanes_unlock_both(from, to);
    return stands;
}

void planner_end_pass(struct planner *planner)
{
    struct move *move = planner->pass.moves;
    for (uint32_t i = 0; i < planner->pool_count; i++) {
        struct planned_pool *planned = &planner->pools[i];
        if (planned->move_count == 0)
            continue;
        struct pool_lanes locked;
        pool_lanes_lock(planned->pool, &locked);
        for (; planned->move_count > 0; planned->move_count--, move++) {
            move_fetch_ahead(move, planned->move_count);
            if (planned->move_count > MOVE_FETCH_AHEAD) {
                PREFETCH(move[MOVE_FETCH_AHEAD / 2].destination->before);
                PREFETCH(move[MOVE_FETCH_AHEAD / 2].destination->after);
            }
            if (move->outcome == MOVE_COMMITTED) {
                planner->totals.moved_bytes += move->source->size;
                planner->totals.moved_count++;
            }
            move_settle(move);
        }
        release_empty_blocks_and_unlock(planner, &locked);
    }
    planner->pass.earlier_moves += planner->pass.move_count;
    planner->pass.move_count = 0;
}

struct planner_totals planner_totals(const struct planner *planner)
{
    return planner->totals;
}

void planner_destroy(struct planner *planner)
{
    struct pass *pass = &planner->pass;
    planner_end_pass(planner);
    for (uint32_t i = 0; i < planner->pool_count; i++)
        planner->pools[i].pool->has_planner = false;
    host_release(pass->host, pass->moves);
    host_release(pass->host, pass->blocks.entries);
    host_release(pass->host, pass->moves_by_size.entries);
    host_release(pass->host, planner);
}
