#include "allocator/growth.h"

#include "allocator/block_size.h"
#include "allocator/retention.h"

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

status growth_add_block_and_lock(struct lane *lane, const struct placement *placement, uint64_t largest)
{
    uint64_t span = placement->span;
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

    uint64_t size = min_u64(block_size_next(lane, placement), block_size_cut_to_fit(largest, placement));
    uint64_t peak = pool->peak_held_bytes;
    status result = add_and_lock(lane, size, false, NULL);
    // For a heap in system memory, drivers give either failure.
    while ((result == STATUS_NO_DEVICE_MEMORY || result == STATUS_NO_HOST_MEMORY) && size > span) {
        size = block_size_cut_to_fit(size / 2, placement);
        result = add_and_lock(lane, size, false, NULL);
    }
    if (result != STATUS_OK)
        return result;
    retention_note_growth_locked(lane, size, pool->peak_held_bytes - peak);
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
    struct placement smallest = {.span = pool->settings.quantum, .alignment = pool->settings.quantum};
    status result = STATUS_OK;
    lock_acquire(&pool->growth_lock);
    while (result == STATUS_OK && pool->block_count < pool->settings.min_blocks) {
        result = growth_add_block_and_lock(lane, &smallest, UINT64_MAX);
        if (result == STATUS_OK)
            lock_release(&lane->lock);
    }
    lock_release(&pool->growth_lock);
    return result;
}
