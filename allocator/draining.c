#include "allocator/draining.h"

// A steady load leaves about this much free, and would soon need any block that was closed.
#define USUAL_FREE_DIVISOR 8
#define USUAL_FREE_BYTES (4 * MIB)

// The blocks that stay open could hold all that is live, and this share more, which is about what churn
// leaves in holes. With less, the blocks that were closed would keep being opened again.
#define RESERVE_DIVISOR 10

// A block that is fuller than this would take long to drain, and stands in the way of nothing.
#define DENSEST_TO_CLOSE 0.8

// A review looks at every block, and at every range of one that it closes. Coming once in so many frees, it
// adds a constant to each.
#define REVIEWS_PER_TURNOVER 4
#define LEAST_FREES_BETWEEN_REVIEWS 16

// The fewer allocations keep a block's bytes held, the sooner those come back.
static bool is_better_closed(const struct block *block, const struct block *other)
{
    return (double)block->live_count * (double)other->size < (double)other->live_count * (double)block->size;
}

static struct block *next_to_close(const struct lane *lane, uint64_t surplus)
{
    struct block *best = NULL;
    for (struct block *block = lane->used_blocks; block; block = block->next)
        if (block->open && block->size <= surplus && block_density(block) < DENSEST_TO_CLOSE &&
            (!best || is_better_closed(block, best)))
            best = block;
    return best;
}

void draining_review_locked(struct lane *lane)
{
    struct lane_totals totals = lane_totals_locked(lane);
    lane->frees_until_review =
        (uint32_t)max_u64(totals.live_count / REVIEWS_PER_TURNOVER, totals.block_count) +
        LEAST_FREES_BETWEEN_REVIEWS;
    if (lane->linear ||
        totals.held_bytes - totals.taken_bytes <= totals.taken_bytes / USUAL_FREE_DIVISOR + USUAL_FREE_BYTES)
        return;
    uint64_t needed = totals.taken_bytes + totals.taken_bytes / RESERVE_DIVISOR;
    uint64_t surplus = totals.open_bytes - min_u64(needed, totals.open_bytes);
    for (struct block *block; (block = next_to_close(lane, surplus)); surplus -= block->size) {
        lane_flush_cache_locked(lane);
        lane_close_block_locked(lane, block);
        lane->may_have_closed_blocks = true;
    }
}

bool draining_reopen_locked(struct lane *lane, uint64_t span)
{
    struct block *best = NULL;
    lane->may_have_closed_blocks = false;
    for (struct block *block = lane->used_blocks; block; block = block->next) {
        if (block->open)
            continue;
        lane->may_have_closed_blocks = true;
        if (block->largest_free >= span && (!best || is_better_closed(best, block)))
            best = block;
    }
    if (best)
        lane_open_block_locked(lane, best);
    return best != NULL;
}
