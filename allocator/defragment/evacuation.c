#include "allocator/defragment/evacuation.h"

// No packing is perfect: this share of the live bytes is left free in the blocks that stay.
#define RESERVE_DIVISOR 48

// A limited pass cannot close every block that is leaving, so its search has to step over their holes.
#define TRIES_PER_BIN 8

// Sorting more moves at once than this packs no better, and their records would not stay in the cache.
#define BATCH_MOVES 512

// A pass with no limits still ends at a block's end after this many moves. Its records then stay in the cache
// until it is over, and its arrays stay small, so the cost of a move does not grow with the pool.
#define ENOUGH_MOVES 1024

// A block whose contents found no room is tried again once the pool's load has changed by this share.
#define STUCK_DIVISOR 64

static const struct {
    double tolerated_waste; // free bytes for each taken one
    double densest_to_leave;
} thresholds[] = {
    [PLANNER_FAST] = {1.0 / 8, 7.0 / 8},
    [PLANNER_BALANCED] = {1.0 / 32, 15.0 / 16},
    [PLANNER_FULL] = {0, 1},
};

static void close_block(struct block *block)
{
    lane_close_block_locked(block->lane, block);
    block->lane->may_have_closed_blocks = true;
}

static void keep_block(struct block *block)
{
    block->notes.leaving = false;
    lane_open_block_locked(block->lane, block);
}

static void pin_block(const struct pool_plan *plan, struct block *block)
{
    block->notes.pinned_in = plan->pool->planner_serial;
    keep_block(block);
}

// Limited passes find this out only part of the way through a block. Without a lasting note, a new planner
// for each frame would carry the same bytes back and forth.
static void note_stuck(const struct pool_plan *plan, struct block *block)
{
    uint64_t change = plan->taken_bytes / STUCK_DIVISOR + 1;
    block->notes.stuck_above = plan->taken_bytes - min_u64(change, plan->taken_bytes);
    block->notes.stuck_below = plan->taken_bytes + change;
    pin_block(plan, block);
}

static bool is_known_to_stay(const struct pool_plan *plan, const struct block *block)
{
    const struct block_notes *notes = &block->notes;
    return notes->pinned_in == plan->pool->planner_serial || pool_plan_was_refused(plan, block) ||
           (plan->pass->limited && plan->taken_bytes > notes->stuck_above &&
            plan->taken_bytes < notes->stuck_below);
}

// NULL, and the block is pinned, if something in it may not move.
static const struct range *find_largest_or_pin(const struct pool_plan *plan, struct block *block)
{
    const struct range *largest = NULL;
    for (const struct range *range = block->first; range; range = range_walk_on(range)) {
        if (range_is_free(range))
            continue;
        if (!pass_may_move(plan->pass, range)) {
            pin_block(plan, block);
            return NULL;
        }
        if (!largest || range->span > largest->span)
            largest = range;
    }
    return largest;
}

static bool finds_pins_first(const struct pass *pass)
{
    return pass->settings.may_move && (!pass->limited || pass->settings.find_pins_first);
}

// Returns how many blocks are leaving.
static uint32_t choose_with_reserve(const struct pool_plan *plan, uint64_t reserve)
{
    const struct pass *pass = plan->pass;
    double tolerated = thresholds[pass->settings.algorithm].tolerated_waste * (double)plan->taken_bytes;
    double densest = thresholds[pass->settings.algorithm].densest_to_leave;
    uint64_t spare = plan->free_bytes;
    uint32_t leaving = 0;
    for (uint32_t i = 0; i < pass->blocks.count; i++) {
        struct block *block = pool_plan_block(plan, i);
        block->notes.leaving =
            spare >= block->size + reserve && (double)spare > tolerated && block_density(block) <= densest &&
            pass->blocks.count - leaving > plan->pool->settings.min_blocks &&
            !is_known_to_stay(plan, block) && (!finds_pins_first(pass) || find_largest_or_pin(plan, block));
        if (block->notes.leaving) {
            spare -= block->size;
            leaving++;
        }
    }
    return leaving;
}

static bool choose_blocks(const struct pool_plan *plan)
{
    // A tight fit is worth a try once the safe ones are done.
    bool any = choose_with_reserve(plan, plan->taken_bytes / RESERVE_DIVISOR) || choose_with_reserve(plan, 0);
    for (uint32_t i = 0; i < plan->pass->blocks.count; i++)
        if (!pool_plan_block(plan, i)->notes.leaving)
            keep_block(pool_plan_block(plan, i));
    return any;
}

static void close_leaving_blocks(const struct pool_plan *plan, uint32_t at_most)
{
    for (uint32_t i = 0; i < plan->pass->blocks.count && at_most > 0; i++) {
        struct block *block = pool_plan_block(plan, i);
        if (block->notes.leaving && block->open) {
            close_block(block);
            at_most--;
        }
    }
}

static struct range *find_hole(const struct pool_plan *plan, const struct range *source)
{
    struct hole_search search = {.source = source, .tries_per_bin = TRIES_PER_BIN};
    struct range *hole = pool_plan_find_hole(plan, &search);
    if (hole)
        return hole;
    close_leaving_blocks(plan, UINT32_MAX);
    search.tries_per_bin = UINT32_MAX;
    return pool_plan_find_hole(plan, &search);
}

// A limited pass cannot take back what earlier ones moved, so it looks before it starts on a block.
static bool is_worth_draining(const struct pool_plan *plan, struct block *block)
{
    const struct pass *pass = plan->pass;
    bool untouched = block->notes.drained_to != block->taken_bytes;
    if (!pass->limited || !(untouched || (pass->settings.may_move && !finds_pins_first(pass))))
        return true;
    const struct range *largest = find_largest_or_pin(plan, block);
    if (largest && !find_hole(plan, largest))
        note_stuck(plan, block);
    return block->notes.leaving;
}

static status list_contents(const struct pool_plan *plan, struct block *block)
{
    struct pass *pass = plan->pass;
    close_block(block);
    block->notes.drained_to = block->taken_bytes;
    for (struct range *range = block->first; range; range = range_walk_on(range)) {
        if (range_is_free(range))
            continue;
        if (range->size > pass->settings.max_bytes && !pass->settings.oversized_moves_alone) {
            note_stuck(plan, block);
            break;
        }
        if (!pass_admits(pass, range))
            break;
        status result = pass_add_move(pass, range);
        if (result != STATUS_OK)
            return result;
        block->notes.drained_to -= range->span;
    }
    return STATUS_OK;
}

static void withdraw(struct move *move)
{
    if (move->destination)
        move_settle(move);
    move->destination = NULL;
}

// The moves out of one block are next to each other.
static void give_up_on_block(const struct pool_plan *plan, struct move *failed)
{
    const struct pass *pass = plan->pass;
    struct block *block = failed->source->block;
    struct move *move = failed;
    while (move > pass->moves && move[-1].source->block == block)
        move--;
    for (; move < pass->moves + pass->move_count && move->source->block == block; move++)
        withdraw(move);
    note_stuck(plan, block);
}

static status place_largest_first(const struct pool_plan *plan, uint32_t first)
{
    struct pass *pass = plan->pass;
    struct order *order = &pass->moves_by_size;
    if (!order_reset(order, pass->host, pass->move_count - first))
        return STATUS_NO_HOST_MEMORY;
    for (uint32_t i = first; i < pass->move_count; i++)
        order_add(order, &pass->moves[i], ORDER_KEYS - 1 - free_index_bin(pass->moves[i].source->span));
    order_sort(order);

    for (uint32_t i = 0; i < order->count; i++) {
        struct move *move = order->entries[i].item;
        if (!move->source->block->notes.leaving)
            continue;
        struct range *hole = find_hole(plan, move->source);
        if (!hole) {
            give_up_on_block(plan, move);
            continue;
        }
        status result = move_reserve_destination(move, hole);
        if (result != STATUS_OK)
            return result;
        if (pass_should_stop(pass)) {
            pass->full = true;
            break;
        }
    }
    return STATUS_OK;
}

static void drop_unplaced_moves(struct pass *pass, uint32_t first)
{
    uint32_t kept = first;
    for (uint32_t i = first; i < pass->move_count; i++) {
        if (pass->moves[i].destination)
            pass->moves[kept++] = pass->moves[i];
        else
            pass->bytes -= pass->moves[i].source->size;
    }
    pass->move_count = kept;
}

// Takes whole blocks from `*next` on; only one if the caller may stop the pass at any moment.
static status plan_batch(const struct pool_plan *plan, uint32_t *next)
{
    struct pass *pass = plan->pass;
    uint32_t first = pass->move_count;
    uint32_t drained = 0;
    status result = STATUS_OK;
    while (*next < pass->blocks.count && !pass->full && result == STATUS_OK &&
           pass->move_count - first < BATCH_MOVES && !(drained && pass->settings.should_stop)) {
        struct block *block = pool_plan_block(plan, (*next)++);
        if (block->notes.leaving && is_worth_draining(plan, block)) {
            result = list_contents(plan, block);
            drained++;
        }
    }
    close_leaving_blocks(plan, pass->limited ? drained : UINT32_MAX);
    if (result == STATUS_OK)
        result = place_largest_first(plan, first);
    drop_unplaced_moves(pass, first);
    return result;
}

status evacuation_plan(struct pool_plan *plan)
{
    struct pass *pass = plan->pass;
    uint32_t first = pass->move_count;
    // Each pass would have to look for pins all over again.
    uint32_t enough = pass->limited || finds_pins_first(pass) ? UINT32_MAX : ENOUGH_MOVES;
    // A choice that comes to nothing has pinned a block, so the next one differs.
    while (pass->move_count == first && !pass->full && choose_blocks(plan)) {
        for (uint32_t next = 0;
             next < pass->blocks.count && !pass->full && pass->move_count - first < enough;) {
            status result = plan_batch(plan, &next);
            if (result != STATUS_OK)
                return result;
        }
        // Moves that were withdrawn do not fill a pass.
        pass->full &= pass->earlier_moves + pass->move_count > 0;
    }
    return STATUS_OK;
}
