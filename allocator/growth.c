#include "allocator/growth.h"

#include "allocator/retention.h"

// A pool doubles from the first size up to a fixed step, and then grows by a share of what it holds.
// The step is the most that it wastes: a tenth while it fills, which keeps the blocks few, and much less
// while frees keep pace with allocations, since the load is then only wandering about its mean.
#define FIRST_BLOCK (1 * MIB)
#define FILLING_STEP (4 * MIB)
#define FILLING_DIVISOR 10
#define CHURNING_STEP (2 * MIB)
#define CHURNING_DIVISOR 128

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

static uint64_t next_step(struct lane *lane, uint64_t span)
{
    const struct pool *pool = lane->pool;
    lock_acquire(&lane->lock);
    struct lane_history *history = &lane->history;
    uint64_t live_count = lane->live_count;
    uint64_t served = RELAXED_LOAD(lane->served) - history->served_at_growth;
    bool churning = live_count < history->live_count_at_growth + served / 2;
    history->served_at_growth = RELAXED_LOAD(lane->served);
    history->live_count_at_growth = live_count;
    lock_release(&lane->lock);

    uint64_t held = pool->shared_held_bytes;
    uint64_t step = min_u64(max_u64(held, FIRST_BLOCK), churning ? CHURNING_STEP : FILLING_STEP);
    step = max_u64(step, held / (churning ? CHURNING_DIVISOR : FILLING_DIVISOR));
    if (pool->settings.max_blocks > 0) {
        uint64_t blocks_after_this = pool->settings.max_blocks - pool->block_count - 1;
        step = max_u64(step, pool->settings.block_size >> min_u64(blocks_after_this, BOUNDED_DOUBLINGS));
    }
    return max_u64(step, step_by_precedent(pool, span, live_count));
}

uint64_t growth_largest_reusable_locked(const struct lane *lane, uint64_t span)
{
    const struct pool *pool = lane->pool;
    if (!pool->settings.general_purpose || lane->history.repeats_itself)
        return UINT64_MAX;
    uint64_t step = max_u64(FILLING_STEP, atomic_load(&pool->shared_held_bytes) / FILLING_DIVISOR);
    return max_u64(span, step) / 4 * 5;
}

static uint64_t next_block_size(struct lane *lane, uint64_t span)
{
    const struct pool *pool = lane->pool;
    // Room for a whole number of this allocation, rounded up so that slightly larger ones fit later too. A
    // block for just one has nothing to spare, which could let a small allocation keep it when the large one
    // is gone.
    uint64_t size = max_u64(next_step(lane, span) / span, 1) * span;
    if (size > span)
        size = align_up(size, min_u64(power_of_two_floor(size) / 8, 1 * MIB));
    size = min_u64(size, pool->settings.block_size);

    const struct budget *budget = allocator_budget(pool->allocator, pool->settings.type);
    if (size > budget_room(budget) / 2) {
        allocator_relieve(pool->allocator, pool->settings.type);
        uint64_t room = budget_room(budget);
        uint64_t share = min_u64(room, max_u64(room / 2, LAST_SCRAP));
        size = min_u64(size, share / span * span);
    }
    return max_u64(size, span);
}

static void count_block(struct pool *pool, const struct block *block)
{
    pool->blocks_acquired++;
    if (block->sole) {
        pool->sole_blocks_acquired++;
    } else {
        pool->block_count++;
        pool->shared_held_bytes += block->size;
    }
    uint64_t held = atomic_fetch_add(&pool->held_bytes, block->size) + block->size;
    uint64_t peak = atomic_load(&pool->peak_held_bytes);
    while (peak < held && !atomic_compare_exchange_weak(&pool->peak_held_bytes, &peak, held))
        continue;
}

static status add_and_lock(struct lane *lane, uint64_t size, bool sole, const void *request)
{
    struct allocator *allocator = lane->allocator;
    // Records come first, and are set aside: an import that has consumed a file descriptor cannot be undone.
    lock_acquire(&lane->lock);
    struct range *records = NULL;
    status result = lane_set_records_aside_locked(lane, &records);
    lock_release(&lane->lock);
    if (result != STATUS_OK)
        return result;

    struct block *block = NULL;
    struct block wanted = {.size = size, .type = lane->pool->settings.type, .lane = lane, .sole = sole};
    result = allocator_acquire_block(allocator, &wanted, request, &block);

    lock_acquire(&lane->lock);
    lane_restore_records_locked(lane, records);
    if (result != STATUS_OK) {
        lock_release(&lane->lock);
        return result;
    }
    lane_add_block_locked(lane, block);
    count_block(lane->pool, block);
    return STATUS_OK;
}

status growth_add_block_and_lock(struct lane *lane, uint64_t span, uint64_t largest)
{
    const struct pool *pool = lane->pool;
    const struct pool_settings *settings = &pool->settings;
    uint64_t smallest = settings->fixed_block_size ? settings->block_size : span;
    if (span > smallest || smallest > largest)
        return STATUS_NO_DEVICE_MEMORY;
    retention_release_unsuitable(lane, span);
    if (settings->max_blocks > 0 && pool->block_count >= settings->max_blocks)
        return STATUS_NO_DEVICE_MEMORY;
    if (settings->fixed_block_size)
        return add_and_lock(lane, settings->block_size, false, NULL);

    uint64_t size = min_u64(next_block_size(lane, span), largest / span * span);
    status result = add_and_lock(lane, size, false, NULL);
    // For a heap in system memory, drivers give either failure.
    while ((result == STATUS_NO_DEVICE_MEMORY || result == STATUS_NO_HOST_MEMORY) && size > span) {
        size = max_u64(size / 2 / span, 1) * span;
        result = add_and_lock(lane, size, false, NULL);
    }
    if (result != STATUS_OK)
        return result;
    retention_note_growth_locked(lane, size);
    if (settings->precedent && pool->block_count > 1)
        settings->precedent->held_bytes = pool->shared_held_bytes;
    return STATUS_OK;
}

status growth_add_sole_block_and_lock(struct lane *lane, uint64_t size, const void *request)
{
    return add_and_lock(lane, size, true, request);
}

status growth_preallocate(struct pool *pool)
{
    struct lane *lane = pool->lanes[0];
    status result = STATUS_OK;
    lock_acquire(&pool->growth_lock);
    while (result == STATUS_OK && pool->block_count < pool->settings.min_blocks) {
        result = growth_add_block_and_lock(lane, pool->settings.quantum, UINT64_MAX);
        if (result == STATUS_OK)
            lock_release(&lane->lock);
    }
    lock_release(&pool->growth_lock);
    return result;
}
