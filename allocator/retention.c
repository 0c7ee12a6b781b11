#include "allocator/retention.h"

// Below this, a new block beside the empty ones costs little, and the empty ones may be wanted again.
#define LARGE_SPAN (2 * MIB)

#define MANY_ALLOCATIONS 512

static bool may_shrink(const struct pool *pool)
{
    return pool->block_count > pool->settings.min_blocks;
}

static void detach_locked(struct lane *lane, struct block *block, struct block **unwanted)
{
    struct pool *pool = lane->pool;
    lane_remove_empty_block_locked(lane, block);
    pool->held_bytes -= block->size;
    if (!block->sole) {
        pool->block_count--;
        pool->shared_held_bytes -= block->size;
    }
    allocator_announce_release(lane->allocator, block);
    block_list_push(unwanted, block);
}

static void set_expiry(struct allocator *allocator, uint64_t emptied_at)
{
    allocator->next_expiry = emptied_at + RETENTION_MILLISECONDS;
    allocator->expiry_is_due = true;
    if (allocator->timer != TIMER_RUNS)
        allocator_defer(allocator, DEFERRED_EXPIRE_BLOCKS);
}

static void schedule_expiry(struct allocator *allocator, const struct block *block)
{
    // Blocks empty in order of time, so an expiry that is already scheduled comes no later than this one.
    if (!allocator->expiry_is_due)
        set_expiry(allocator, block->emptied_at);
}

struct block *retention_keep_or_detach_locked(struct lane *lane, struct block *emptied)
{
    struct block *unwanted = NULL;
    if (emptied->sole) {
        detach_locked(lane, emptied, &unwanted);
        return unwanted;
    }
    struct lane_history *history = &lane->history;
    emptied->emptied_at = lane->allocator->source.milliseconds();
    if (!may_shrink(lane->pool))
        return NULL;
    uint64_t extra = RELAXED_LOAD(lane->allocator->timer) == TIMER_NEVER ? 0 : history->extra_empty_bytes;
    if (lane->empty_bytes <= RETENTION_BYTES + extra) {
        schedule_expiry(lane->allocator, emptied);
        return NULL;
    }
    if (emptied->emptied_at - history->released_at > RETENTION_MILLISECONDS)
        history->released_bytes = 0;
    history->released_bytes += emptied->size;
    history->released_at = emptied->emptied_at;
    detach_locked(lane, emptied, &unwanted);
    return unwanted;
}

void retention_note_growth_locked(struct lane *lane, uint64_t bytes, uint64_t bytes_past_peak)
{
    struct lane_history *history = &lane->history;
    // A load that goes far past the peak is a new one, and not the last coming back. With few
    // allocations, the peak also creeps up as they find other places.
    if (!history->churned_at_growth && lane->live_count >= MANY_ALLOCATIONS)
        history->extra_empty_bytes -= min_u64(bytes_past_peak, history->extra_empty_bytes);
    if (!history->released_bytes ||
        lane->allocator->source.milliseconds() - history->released_at > RETENTION_MILLISECONDS)
        return;
    history->released_bytes -= min_u64(bytes, history->released_bytes);
    // Twice, because the blocks come back in other sizes than they left in. But a churning load may only be
    // wandering, and has to come back several times to be believed. Small fine blocks come and go more often.
    uint64_t returns = lane->pool->settings.fine_blocks && bytes <= LARGE_SPAN ? 16 : 4;
    history->extra_empty_bytes += history->churned_at_growth ? bytes / returns : 2 * bytes;
}

static void note_trade_locked(struct lane_history *history, uint64_t span)
{
    for (uint32_t i = 0; i < LANE_TRADES_REMEMBERED; i++)
        history->repeats_itself |= history->traded_for[i] == span;
    history->traded_for[history->trade_count++ % LANE_TRADES_REMEMBERED] = span;
}

void retention_release_unsuitable(struct lane *lane, uint64_t span)
{
    bool takes_larger = lane->pool->settings.general_purpose && span > LARGE_SPAN;
    bool took_larger = false;
    struct block *unwanted = NULL;
    lock_acquire(&lane->lock);
    // Dropping below the minimum would be for good if the new block cannot be had.
    for (struct block *block = lane->empty_blocks, *next; block && may_shrink(lane->pool); block = next) {
        next = block->next;
        if (block->size < span || takes_larger) {
            took_larger |= block->size >= span;
            detach_locked(lane, block, &unwanted);
        }
    }
    if (took_larger)
        note_trade_locked(&lane->history, span);
    lock_release(&lane->lock);
    allocator_release_blocks(lane->allocator, unwanted, NULL);
}

void retention_trim_locked(struct lane *lane, struct block **unwanted)
{
    while (lane->empty_blocks && may_shrink(lane->pool))
        detach_locked(lane, lane->empty_blocks, unwanted);
}

// Returns when the oldest block that stays was emptied, or UINT64_MAX.
static uint64_t sweep_lane(struct lane *lane, uint64_t emptied_by, struct block **unwanted)
{
    uint64_t oldest = UINT64_MAX;
    lock_acquire(&lane->lock);
    for (struct block *block = lane->empty_blocks, *next; block && may_shrink(lane->pool); block = next) {
        next = block->next;
        if (block->emptied_at <= emptied_by) {
            detach_locked(lane, block, unwanted);
            lane->history.repeats_itself = false;
            lane->history.extra_empty_bytes -= min_u64(2 * block->size, lane->history.extra_empty_bytes);
        } else {
            oldest = min_u64(oldest, block->emptied_at);
        }
    }
    lock_release(&lane->lock);
    return oldest;
}

// Releases the pool list's lock.
static void sweep_and_unlock(struct allocator *allocator, uint64_t emptied_by)
{
    struct block *unwanted = NULL;
    uint64_t oldest = UINT64_MAX;
    atomic_fetch_and(&allocator->deferred, ~(unsigned)DEFERRED_EXPIRE_BLOCKS);
    allocator->expiry_is_due = false;
    for (struct pool *pool = allocator->pools; pool; pool = pool->next)
        for (uint32_t i = 0; i < POOL_MAX_LANES; i++)
            if (pool->lanes[i])
                oldest = min_u64(oldest, sweep_lane(pool->lanes[i], emptied_by, &unwanted));
    if (oldest != UINT64_MAX)
        set_expiry(allocator, oldest);
    lock_release(&allocator->pools_lock);
    allocator_release_blocks(allocator, unwanted, NULL);
}

void allocator_set_timer(struct allocator *allocator, enum expiry_timer timer)
{
    allocator->timer = timer;
    if (timer == TIMER_RUNS)
        atomic_fetch_and(&allocator->deferred, ~(unsigned)DEFERRED_EXPIRE_BLOCKS);
    else if (allocator->expiry_is_due)
        allocator_defer(allocator, DEFERRED_EXPIRE_BLOCKS);
}

void allocator_release_empty_blocks(struct allocator *allocator)
{
    lock_acquire(&allocator->pools_lock);
    sweep_and_unlock(allocator, UINT64_MAX);
}

void allocator_release_expired_blocks(struct allocator *allocator)
{
    if (!RELAXED_LOAD(allocator->expiry_is_due))
        return;
    uint64_t now = allocator->source.milliseconds();
    // If the list is busy, a later call will do.
    if (now >= RELAXED_LOAD(allocator->next_expiry) && lock_try(&allocator->pools_lock))
        sweep_and_unlock(allocator, now - RETENTION_MILLISECONDS);
}
