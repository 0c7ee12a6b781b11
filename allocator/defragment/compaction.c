#include "allocator/defragment/compaction.h"

// The balanced algorithm compacts only where this share of the pool, and of the block, is free.
#define BALANCED_MIN_WASTE (1.0 / 8)

// Many holes are in the wrong direction. Looking at them all would take quadratic time.
#define TRIES_PER_BIN 32

static status compact_block(const struct pool_plan *plan, struct block *block)
{
    struct pass *pass = plan->pass;
    bool exhaustive = pass->settings.algorithm == PLANNER_FULL;
    uint64_t packed_end = block->taken_bytes;
    uint64_t hopeless_span = UINT64_MAX;
    for (struct range *range = block->last; range; range = range->before) {
        if (RELAXED_LOAD(range->state) != RANGE_LIVE || range->span >= hopeless_span)
            continue;
        // A place below the end that the block would have if packed is final: nothing moves twice.
        struct hole_search search = {
            .source = range,
            .tries_per_bin = TRIES_PER_BIN,
            .home = block,
            .end = min_u64(range->offset, packed_end),
        };
        bool may_move = pass_may_move(pass, range);
        struct range *hole = may_move ? pool_plan_find_hole(plan, &search) : NULL;
        if (!hole && may_move && exhaustive && search.end < range->offset) {
            search.end = range->offset;
            hole = pool_plan_find_hole(plan, &search);
        }
        // Below an allocation that stays, moves no longer add to the free space at the top.
        if (!hole && !exhaustive)
            break;
        if (!hole) {
            hopeless_span = may_move ? range->span : hopeless_span;
            continue;
        }
        if (!pass_admits(pass, range))
            break;
        status result = pass_add_move(pass, range);
        if (result != STATUS_OK)
            return result;
        result = move_reserve_destination(&pass->moves[pass->move_count - 1], hole);
        if (result != STATUS_OK) {
            pass->move_count--;
            return result;
        }
        pass->full = pass_should_stop(pass);
    }
    return STATUS_OK;
}

status compaction_plan(struct pool_plan *plan)
{
    struct pass *pass = plan->pass;
    bool balanced = pass->settings.algorithm == PLANNER_BALANCED;
    double waste = (double)plan->free_bytes / (double)(plan->free_bytes + plan->taken_bytes + 1);
    if (pass->settings.algorithm == PLANNER_FAST || (balanced && waste < BALANCED_MIN_WASTE))
        return STATUS_OK;

    for (uint32_t i = 0; i < pass->blocks.count && !pass->full; i++) {
        struct block *block = pool_plan_block(plan, i);
        if (block->taken_bytes == block->size ||
            (balanced && 1 - block_density(block) < BALANCED_MIN_WASTE) ||
            block->notes.compacted_in == plan->pool->planner_serial || pool_plan_was_refused(plan, block))
            continue;
        uint32_t first = pass->move_count;
        status result = compact_block(plan, block);
        if (result != STATUS_OK)
            return result;
        if (pass->move_count == first && !pass->full)
            block->notes.compacted_in = plan->pool->planner_serial;
    }
    return STATUS_OK;
}
