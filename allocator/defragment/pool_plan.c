#include "allocator/defragment/pool_plan.h"

void pool_lanes_lock(struct pool *pool, struct pool_lanes *locked)
{
    locked->count = 0;
    for (uint32_t i = 0; i < POOL_MAX_LANES; i++) {
        struct lane *lane = pool->lanes[i];
        if (!lane)
            continue;
        uint32_t at = locked->count++;
        for (; at > 0 && (uintptr_t)locked->lanes[at - 1] > (uintptr_t)lane; at--)
            locked->lanes[at] = locked->lanes[at - 1];
        locked->lanes[at] = lane;
    }
    for (uint32_t i = 0; i < locked->count; i++)
        lock_acquire(&locked->lanes[i]->lock);
}

void pool_lanes_unlock(const struct pool_lanes *locked)
{
    for (uint32_t i = 0; i < locked->count; i++)
        lock_release(&locked->lanes[i]->lock);
}

status pool_plan_survey(struct pool_plan *plan)
{
    uint32_t block_count = 0;
    for (uint32_t i = 0; i < plan->locked.count; i++)
        for (const struct block *block = plan->locked.lanes[i]->used_blocks; block; block = block->next)
            block_count++;
    struct order *blocks = &plan->pass->blocks;
    if (!order_reset(blocks, plan->pass->host, block_count))
        return STATUS_NO_HOST_MEMORY;

    for (uint32_t i = 0; i < plan->locked.count; i++) {
        struct lane *lane = plan->locked.lanes[i];
        lane_flush_cache_locked(lane);
        for (struct block *block = lane->used_blocks; block; block = block->next) {
            order_add(blocks, block, (uint32_t)(block_density(block) * (ORDER_KEYS - 1)));
            plan->taken_bytes += block->taken_bytes;
            plan->free_bytes += block->size - block->taken_bytes;
            plan->live_count += block->live_count;
        }
    }
    order_sort(blocks);
    return STATUS_OK;
}

bool pass_may_move(const struct pass *pass, const struct range *range)
{
    const struct planner_settings *settings = &pass->settings;
    return (range->size <= settings->max_bytes || settings->oversized_moves_alone) &&
           (!settings->may_move || settings->may_move(settings->context, range));
}

bool pass_admits(struct pass *pass, const struct range *source)
{
    uint32_t count = pass->earlier_moves + pass->move_count;
    if (count >= pass->settings.max_moves ||
        (count > 0 && pass->bytes + source->size > pass->settings.max_bytes))
        pass->full = true;
    return !pass->full;
}

status pass_add_move(struct pass *pass, struct range *source)
{
    if (pass->move_count == pass->move_capacity) {
        struct move *moves = host_grow_array(pass->host, pass->moves, sizeof *moves, pass->move_count,
                                             pass->move_count + 1, &pass->move_capacity);
        if (!moves)
            return STATUS_NO_HOST_MEMORY;
        pass->moves = moves;
    }
    pass->moves[pass->move_count++] = (struct move){.source = source};
    pass->bytes += source->size;
    return STATUS_OK;
}

static bool hole_suits(const struct range *hole, const struct hole_search *search, uint64_t alignment)
{
    if (!range_fits(hole, search->source->span, alignment))
        return false;
    if (!search->home)
        return !hole->block->notes.leaving;
    if (hole->block == search->home)
        return hole->offset < search->end;
    return block_density(hole->block) >= block_density(search->home);
}

static struct range *find_in_lane(const struct lane *lane, const struct hole_search *search)
{
    const struct free_index *index = &lane->free_index;
    uint64_t alignment = pool_alignment_of(search->source);
    for (uint32_t bin = free_index_next_bin(index, free_index_bin(search->source->span));
         bin < FREE_INDEX_BINS; bin = free_index_next_bin(index, bin + 1)) {
        struct range *hole = index->bins[bin];
        for (uint32_t tried = 0; hole && tried < search->tries_per_bin; tried++, hole = hole->next_free)
            if (hole_suits(hole, search, alignment))
                return hole;
    }
    return NULL;
}

struct range *pool_plan_find_hole(const struct pool_plan *plan, const struct hole_search *search)
{
    struct range *best = NULL;
    for (uint32_t i = 0; i < plan->locked.count; i++) {
        struct range *hole = find_in_lane(plan->locked.lanes[i], search);
        if (hole && (!best || hole->span < best->span))
            best = hole;
    }
    return best;
}

status move_reserve_destination(struct move *move, struct range *hole)
{
    struct range *source = move->source;
    struct lane *lane = hole->block->lane;
    status result = lane_reserve_records_locked(lane);
    if (result != STATUS_OK)
        return result;
    // The next search in this bin will want it.
    PREFETCH(hole->next_free);
    atomic_fetch_add(&lane->pool->destination_bytes, source->size);
    move->destination = lane_cut_locked(lane, hole, align_up(hole->offset, pool_alignment_of(source)),
                                        source->span, source->size);
    RELAXED_STORE(move->destination->alignment_log2, RELAXED_LOAD(source->alignment_log2));
    RELAXED_STORE(move->destination->state, RANGE_MOVING);
    RELAXED_STORE(source->state, RANGE_MOVING);
    return STATUS_OK;
}

void move_settle(struct move *move)
{
    struct range *source = move->source;
    struct pool *pool = pool_of(source);
    if (move->outcome == MOVE_REFUSED && range_is_live(source))
        source->block->notes.refused_in = pool->planning_round;
    lane_give_back_locked(move->destination->block->lane, move->destination);
    atomic_fetch_sub(&pool->destination_bytes, source->size);
    if (range_is_live(source))
        RELAXED_STORE(source->state, RANGE_LIVE);
    else
        lane_give_back_locked(source->block->lane, source);
}
