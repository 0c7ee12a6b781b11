#include "allocator/block_size.h"

// A pool doubles from the first size up to a fixed step, and then grows by a share of what it holds: a tenth
// while it fills, which keeps the blocks few, and much less while frees keep pace with allocations, since the
// load is then only wandering about its mean.
#define FIRST_BLOCK (1 * MIB)
#define FILLING_STEP (4 * MIB)
#define FILLING_DIVISOR 10
#define CHURNING_STEP (2 * MIB)
#define CHURNING_DIVISOR 128

// Well below its peak, a pool gives blocks back and takes them again as its load wanders. Larger steps then
// save driver calls, and cannot raise the peak.
#define WELL_BELOW_PEAK_PERCENT 72
#define BELOW_PEAK_DIVISOR 32

// When a load shrinks, each allocation that outlives its neighbours keeps a whole block. So a block has room
// for only this many of the mean size, which is about the least that spares the driver 98 calls in 100. In a
// lane with very many allocations, that would be too many blocks.
#define ALLOCATIONS_PER_BLOCK 44
#define VERY_MANY_ALLOCATIONS 4096

// With `fine_blocks`, a block has room for fewer. Past very many allocations that number grows with the
// square of theirs, so the number of blocks at most doubles.
#define ALLOCATIONS_PER_FINE_BLOCK 20
#define VERY_MANY_IN_FINE_BLOCKS 8192
// And while a load churns, a request this large that fits nowhere gets a block of its own size. The holes
// that were too small for it will serve the others.
#define LEAST_EXACT_SPAN (512 * KIB)

// A new block takes the lane's free bytes no higher than this. But a lane that is past it cannot go on in
// tiny steps, since small blocks have the most to lose at their ends.
#define FREE_PERCENT 11
#define FREE_BYTES (3584 * KIB)
#define LEAST_FILLING_DIVISOR 48

// Without a pool, an allocation takes whole pages of this size. Wasting less than that is no loss.
#define DRIVER_PAGE (4 * KIB)

// When sizes vary, a block loses half an allocation at its end. A lane that cannot afford a block for this
// many gains nothing by a smaller one, and takes blocks of exactly one allocation until it can.
#define TOO_FEW_REQUESTS 4

// A request leaves a wide gap if the next one like it must start more than this share of its size after its
// end: 346 KiB at multiples of 256 KiB, say. Unless smaller allocations fill such gaps, each of these
// requests gets a block of exactly its size, and costs what it would without a pool.
#define WIDE_GAP_DIVISOR 12
#define GAP_LIMIT_DIVISOR 64 // under a small limit, such gaps take this share of it rather than FREE_BYTES

// A request opens a block for at most this many like it, or for a quarter of the number that are live. A few
// small allocations after some large ones then get a small block.
#define LIKE_REQUESTS 16

// The most that trusting a precedent can waste.
#define PRECEDENT_LIMIT (32 * MIB)

// Near a limit each block takes half of what is left, so that other pools still get some; down to this.
#define LAST_SCRAP (256 * KIB)

// A pool with a limit on its blocks cannot afford small ones: its last is full size, and these lead up to it.
#define BOUNDED_DOUBLINGS 3

static uint64_t step_by_precedent(const struct pool *pool, uint64_t span, uint64_t live_count)
{
    struct growth_precedent *precedent = pool->settings.precedent;
    if (!precedent || pool->blocks_acquired - pool->sole_blocks_acquired != 1)
        return 0;
    uint64_t opening = span ^ (live_count << 40);
    if (atomic_exchange(&precedent->opening, opening) != opening)
        return 0;
    uint64_t reached = precedent->held_bytes;
    uint64_t held = pool->shared_held_bytes;
    return reached > held && reached <= PRECEDENT_LIMIT ? reached - held : 0;
}

// A lane at the moment when it must grow.
struct load {
    struct lane_totals used;
    uint64_t empty_bytes;
    bool churning;
};

static struct load observe_load(struct lane *lane)
{
    lock_acquire(&lane->lock);
    struct lane_history *history = &lane->history;
    uint64_t served = RELAXED_LOAD(lane->served) - history->served_at_growth;
    struct load load = {
        .used = lane_totals_locked(lane),
        .empty_bytes = lane->empty_bytes,
        .churning = lane->live_count < history->live_count_at_growth + served / 2,
    };
    history->churned_at_growth = load.churning;
    history->served_at_growth = RELAXED_LOAD(lane->served);
    history->live_count_at_growth = lane->live_count;
    lock_release(&lane->lock);
    return load;
}

static uint64_t largest_step_that_drains(const struct pool *pool, const struct lane_totals *used)
{
    uint64_t mean_size = used->taken_bytes / (used->live_count + 1);
    if (!pool->settings.fine_blocks)
        return used->live_count < VERY_MANY_ALLOCATIONS ? mean_size * ALLOCATIONS_PER_BLOCK : UINT64_MAX;
    uint64_t count = max_u64(used->live_count, VERY_MANY_IN_FINE_BLOCKS);
    return mean_size *
           (ALLOCATIONS_PER_FINE_BLOCK * count / VERY_MANY_IN_FINE_BLOCKS * count / VERY_MANY_IN_FINE_BLOCKS);
}

static uint64_t usual_step(const struct pool *pool, const struct load *load, uint64_t held)
{
    uint64_t step = min_u64(max_u64(held, FIRST_BLOCK), load->churning ? CHURNING_STEP : FILLING_STEP);
    if (load->churning)
        return max_u64(step, held / CHURNING_DIVISOR);
    return max_u64(step, min_u64(held / FILLING_DIVISOR, largest_step_that_drains(pool, &load->used)));
}

static uint64_t least_step(const struct load *load, uint64_t held)
{
    return max_u64(FIRST_BLOCK, held / (load->churning ? CHURNING_DIVISOR : LEAST_FILLING_DIVISOR));
}

// The largest block that keeps the lane's free bytes within bounds once `span` is taken from it.
static uint64_t affordable_step(const struct load *load, uint64_t span, uint64_t free_bytes)
{
    uint64_t taken = max_u64(load->used.taken_bytes, load->used.live_count * DRIVER_PAGE) + span;
    uint64_t allowed = taken + taken / 100 * FREE_PERCENT + free_bytes;
    return allowed - min_u64(allowed, load->used.held_bytes + load->empty_bytes);
}

// From the start of one allocation to the start of the next, if all were like this one.
static uint64_t stride_of(const struct placement *placement)
{
    return max_u64(align_up(placement->span, placement->alignment), POOL_MIN_QUANTUM);
}

static uint64_t next_step(struct lane *lane, uint64_t span, uint64_t stride)
{
    const struct pool *pool = lane->pool;
    struct load load = observe_load(lane);
    uint64_t held = pool->shared_held_bytes;
    uint64_t step = usual_step(pool, &load, held);
    bool leaves_wide_gap = stride > align_up(span, DRIVER_PAGE) + span / WIDE_GAP_DIVISOR;
    uint64_t limit = allocator_budget(pool->allocator, pool->settings.type)->limit;
    uint64_t affordable = affordable_step(
        &load, span, leaves_wide_gap ? min_u64(FREE_BYTES, limit / GAP_LIMIT_DIVISOR) : FREE_BYTES);
    bool may_be_exact = allocator_has_blocks_to_spare(pool->allocator);
    if (step > affordable) {
        step =
            min_u64(step, max_u64(affordable, may_be_exact && leaves_wide_gap ? 0 : least_step(&load, held)));
        if (may_be_exact && !load.churning && step / TOO_FEW_REQUESTS < stride)
            step = span;
    }
    if (may_be_exact && load.churning && pool->settings.fine_blocks && span >= LEAST_EXACT_SPAN)
        step = span;
    else if (load.churning && held < pool->peak_held_bytes / 100 * WELL_BELOW_PEAK_PERCENT)
        step = max_u64(step, held / BELOW_PEAK_DIVISOR);
    uint64_t like_requests = max_u64(LIKE_REQUESTS, load.used.live_count / 4);
    if (step / like_requests > stride)
        step = max_u64(FIRST_BLOCK, like_requests * stride);

    if (pool->settings.max_blocks > 0) {
        uint64_t blocks_after_this = pool->settings.max_blocks - pool->block_count - 1;
        step = max_u64(step, pool->settings.block_size >> min_u64(blocks_after_this, BOUNDED_DOUBLINGS));
    }
    return max_u64(step, step_by_precedent(pool, span, load.used.live_count));
}

uint64_t block_size_largest_reusable_locked(const struct lane *lane, uint64_t span)
{
    const struct pool *pool = lane->pool;
    if (!pool->settings.general_purpose || lane->history.repeats_itself)
        return UINT64_MAX;
    uint64_t step = max_u64(FILLING_STEP, atomic_load(&pool->shared_held_bytes) / FILLING_DIVISOR);
    return max_u64(span, step) / 4 * 5;
}

uint64_t block_size_cut_to_fit(uint64_t size, const struct placement *placement)
{
    uint64_t stride = stride_of(placement);
    return (size - min_u64(size, placement->span)) / stride * stride + placement->span;
}

uint64_t block_size_next(struct lane *lane, const struct placement *placement)
{
    const struct pool *pool = lane->pool;
    uint64_t step = next_step(lane, placement->span, stride_of(placement));
    uint64_t size = min_u64(step, pool->settings.block_size);
    if (pool->settings.max_blocks == 0)
        size = block_size_cut_to_fit(size, placement);

    const struct budget *budget = allocator_budget(pool->allocator, pool->settings.type);
    if (size > budget_room(budget) / 2) {
        allocator_reclaim(pool->allocator, pool->settings.type);
        uint64_t room = budget_room(budget);
        uint64_t share = min_u64(room, max_u64(room / 2, LAST_SCRAP));
        size = min_u64(size, block_size_cut_to_fit(share, placement));
    }
    return max_u64(size, placement->span);
}
