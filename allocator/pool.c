#include "allocator/pool.h"

#include <string.h>

#include "allocator/block_size.h"
#include "allocator/draining.h"
#include "allocator/growth.h"
#include "allocator/peaks.h"
#include "allocator/retention.h"

status pool_create(struct allocator *allocator, const struct pool_settings *settings, struct pool **pool)
{
    struct pool *made = host_allocate_lines(&allocator->host, sizeof *made);
    if (!made)
        return STATUS_NO_HOST_MEMORY;
    memset(made, 0, sizeof *made);
    made->allocator = allocator;
    made->settings = *settings;
    made->ceiling = settings->ceiling;
    made->quick_size_limit = settings->general_purpose ? pool_largest_size(made) : 0;
    made->lanes[0] = lane_create(allocator, made, made->quick_size_limit > 0, settings->linear);
    if (!made->lanes[0]) {
        host_release(&allocator->host, made);
        return STATUS_NO_HOST_MEMORY;
    }

    lock_acquire(&allocator->pools_lock);
    struct pool **end = &allocator->pools;
    while (*end)
        end = &(*end)->next;
    *end = made;
    lock_release(&allocator->pools_lock);

    status result = growth_preallocate(made);
    if (result != STATUS_OK) {
        pool_destroy(made);
        return result;
    }
    *pool = made;
    return STATUS_OK;
}

// Moves a pool's history into the allocator's, before the pool goes.
static void keep_statistics_locked(const struct pool *pool)
{
    struct allocator *allocator = pool->allocator;
    peaks_record_locked(allocator);
    uint64_t served = 0;
    for (uint32_t i = 0; i < POOL_MAX_LANES; i++)
        served += pool->lanes[i] ? RELAXED_LOAD(pool->lanes[i]->served) : 0;
    uint32_t type = pool->settings.type;
    allocator->types[type].served_by_destroyed_pools += served;
    allocator->heaps[allocator->heap_of_type[type]].served_by_destroyed_pools += served;
    allocator->total.served_by_destroyed_pools += served;
}

void pool_destroy(struct pool *pool)
{
    struct allocator *allocator = pool->allocator;
    lock_acquire(&allocator->pools_lock);
    keep_statistics_locked(pool);
    struct pool **link = &allocator->pools;
    while (*link != pool)
        link = &(*link)->next;
    *link = pool->next;
    lock_release(&allocator->pools_lock);

    for (uint32_t i = 0; i < POOL_MAX_LANES; i++) {
        struct lane *lane = pool->lanes[i];
        struct block *blocks = lane ? lane_destroy(lane) : NULL;
        for (struct block *block = blocks; block; block = block->next)
            allocator_announce_release(allocator, block);
        allocator_release_blocks(allocator, blocks, NULL);
    }
    host_release(&allocator->host, pool->eviction_queue.heap);
    host_release(&allocator->host, pool);
}

void allocator_finish(struct allocator *allocator)
{
    while (allocator->pools)
        pool_destroy(allocator->pools);
    range_table_finish(&allocator->ranges, &allocator->host);
}

void allocator_run_deferred(struct allocator *allocator)
{
    unsigned deferred = RELAXED_LOAD(allocator->deferred);
    if (deferred & DEFERRED_RECORD_PEAKS)
        peaks_record(allocator);
    if (deferred & DEFERRED_EXPIRE_BLOCKS)
        allocator_release_expired_blocks(allocator);
}

uint64_t pool_largest_size(const struct pool *pool)
{
    const struct pool_settings *settings = &pool->settings;
    // Sharing a block with something over half its size saves one driver allocation at most.
    bool must_share = settings->fixed_block_size || settings->linear || settings->max_blocks > 0;
    return min_u64(must_share ? settings->block_size : settings->block_size / 2, POOL_MAX_SIZE);
}

struct placement pool_placement(const struct pool *pool, const struct pool_request *request, bool thorough)
{
    struct placement placement = {
        .size = request->size,
        .span = pool_span(pool, request->size),
        .end = pool->settings.max_blocks == 1 ? LINEAR_LOWER_OR_WRAP : LINEAR_LOWER,
        .thorough = thorough,
    };
    placement.alignment =
        pool_alignment_for(pool, placement.span, request->alignment, request->ignores_ceiling);
    placement.span = pool_round_to_pages(pool, placement.span, placement.alignment);
    if (request->upper)
        placement.end = LINEAR_UPPER;
    return placement;
}

status pool_take_locked(struct lane *lane, const struct pool_request *request, bool thorough,
                        struct range **range)
{
    struct placement placement = pool_placement(lane->pool, request, thorough);
    status result = lane_reserve_records_locked(lane);
    if (result != STATUS_OK)
        return result;
    struct range *taken = lane_take_from_used_locked(lane, &placement);
    if (!taken && lane->cached_count > 0) {
        lane_flush_cache_locked(lane);
        taken = lane_take_from_used_locked(lane, &placement);
    }
    while (!taken && lane->may_have_closed_blocks && draining_reopen_locked(lane, placement.span))
        taken = lane_take_from_used_locked(lane, &placement);
    if (!taken)
        taken = lane_take_from_empty_locked(
            lane, &placement,
            thorough ? UINT64_MAX : block_size_largest_reusable_locked(lane, placement.span));
    if (taken) {
        if (request->alignment || request->ignores_ceiling)
            RELAXED_STORE(taken->alignment_log2, (uint8_t)log2_floor(placement.alignment));
        RELAXED_STORE(lane->served, RELAXED_LOAD(lane->served) + !request->internal);
    }
    *range = taken;
    return STATUS_OK;
}

static status take_from_lane(struct lane *lane, const struct pool_request *request, bool thorough,
                             struct range **range)
{
    lock_acquire(&lane->lock);
    status result = pool_take_locked(lane, request, thorough, range);
    pool_unlock_lane(lane);
    return result;
}

static status take_from_new_block(struct lane *lane, const struct pool_request *request, struct range **range)
{
    struct pool *pool = lane->pool;
    lock_acquire(&pool->growth_lock);
    // Another thread may have grown the lane while this one waited.
    status result = take_from_lane(lane, request, false, range);
    if (result == STATUS_OK && !*range) {
        struct placement placement = pool_placement(pool, request, true);
        result = growth_add_block_and_lock(lane, &placement,
                                           request->largest_block ? request->largest_block : UINT64_MAX);
        if (result == STATUS_OK) {
            result = pool_take_locked(lane, request, true, range);
            pool_unlock_lane(lane);
        }
    }
    lock_release(&pool->growth_lock);
    return result;
}

status pool_allocate(struct pool *pool, const struct pool_request *request, struct range **range)
{
    *range = NULL;
    struct lane *own_lane = pool_lock_lane(pool);
    status result = pool_take_locked(own_lane, request, false, range);
    pool_unlock_lane(own_lane);
    if (RELAXED_LOAD(pool->allocator->deferred) & DEFERRED_EXPIRE_BLOCKS)
        allocator_release_expired_blocks(pool->allocator);
    if (result != STATUS_OK || *range)
        return result;

    result = request->never_grow ? STATUS_NO_DEVICE_MEMORY : take_from_new_block(own_lane, request, range);
    if (result != STATUS_NO_DEVICE_MEMORY && result != STATUS_TOO_MANY_OBJECTS)
        return result;
    for (uint32_t i = 0; i < POOL_MAX_LANES; i++) {
        struct lane *lane = pool->lanes[i];
        if (lane && take_from_lane(lane, request, true, range) == STATUS_OK && *range)
            return STATUS_OK;
    }
    return result;
}

status pool_allocate_sole(struct pool *pool, uint64_t size, const void *request, struct range **range)
{
    if (size > POOL_MAX_SIZE)
        return STATUS_NO_DEVICE_MEMORY;
    allocator_release_expired_blocks(pool->allocator);
    struct lane *lane = pool->lanes[0];
    status result = growth_add_sole_block_and_lock(lane, size, request);
    if (result != STATUS_OK)
        return result;
    *range = lane_cut_locked(lane, lane->sole_blocks->first, 0, size, size);
    pool_unlock_lane(lane);
    return STATUS_OK;
}

NEVER_INLINE void pool_free_slowly_locked(struct lane *lane, struct range *range, const void *request)
{
    if (RELAXED_LOAD(range->state) != RANGE_LIVE) {
        RELAXED_STORE(range->state, RANGE_ABANDONED);
        lock_release(&lane->lock);
        return;
    }
    struct allocator *allocator = lane->allocator;
    struct block *emptied = lane_give_back_locked(lane, range);
    struct block *unwanted = emptied ? retention_keep_or_detach_locked(lane, emptied) : NULL;
    draining_note_free_locked(lane);
    lock_release(&lane->lock);
    if (unwanted)
        allocator_release_blocks(allocator, unwanted, request);
}

void pools_raise_ceiling(struct allocator *allocator, uint32_t type, uint64_t ceiling)
{
    lock_acquire(&allocator->pools_lock);
    for (struct pool *pool = allocator->pools; pool; pool = pool->next)
        if (pool->settings.type == type && pool->ceiling < ceiling)
            pool->ceiling = ceiling;
    lock_release(&allocator->pools_lock);
}
