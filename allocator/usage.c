#include "allocator/usage.h"

#include <string.h>

struct level {
    uint64_t live_bytes;
    uint32_t lane_count;
};

static struct level level_of_pool(const struct pool *pool)
{
    struct level level = {0};
    for (uint32_t i = 0; i < POOL_MAX_LANES; i++) {
        const struct lane *lane = pool->lanes[i];
        level.live_bytes += lane ? RELAXED_LOAD(lane->live_bytes) : 0;
        level.lane_count += lane != NULL;
    }
    level.live_bytes -= min_u64(level.live_bytes, RELAXED_LOAD(pool->destination_bytes));
    return level;
}

static void level_add(struct level *sum, struct level part)
{
    sum->live_bytes += part.live_bytes;
    sum->lane_count += part.lane_count;
}

// Raises the peak if need be, and returns each lane's share of the distance to it.
static uint64_t headroom(struct level level, uint64_t *peak)
{
    *peak = max_u64(*peak, level.live_bytes);
    return (*peak - level.live_bytes) / max_u64(level.lane_count, 1);
}

static void record_peaks_locked(struct allocator *allocator)
{
    struct level types[ALLOCATOR_MAX_TYPES] = {0};
    struct level heaps[ALLOCATOR_MAX_HEAPS] = {0};
    struct level total = {0};
    for (const struct pool *pool = allocator->pools; pool; pool = pool->next) {
        struct level level = level_of_pool(pool);
        level_add(&types[pool->settings.type], level);
        level_add(&heaps[allocator->heap_of_type[pool->settings.type]], level);
        level_add(&total, level);
    }
    for (struct pool *pool = allocator->pools; pool; pool = pool->next) {
        uint32_t type = pool->settings.type;
        uint32_t heap = allocator->heap_of_type[type];
        uint64_t room = headroom(level_of_pool(pool), &pool->peak_live_bytes);
        room = min_u64(room, headroom(types[type], &allocator->types[type].peak_live_bytes));
        room = min_u64(room, headroom(heaps[heap], &allocator->heaps[heap].peak_live_bytes));
        room = min_u64(room, headroom(total, &allocator->total.peak_live_bytes));
        for (uint32_t i = 0; i < POOL_MAX_LANES; i++) {
            struct lane *lane = pool->lanes[i];
            if (lane)
                RELAXED_STORE(lane->peak_watermark, RELAXED_LOAD(lane->live_bytes) + room);
        }
    }
}

void usage_record_peaks(struct allocator *allocator)
{
    // A free does not wait for a walk on another thread: the chore stays for the next one. Only when
    // somebody wants to see the peak must it not slip by.
    if (allocator->source.peak_reached)
        lock_acquire(&allocator->pools_lock);
    else if (!lock_try(&allocator->pools_lock))
        return;
    atomic_fetch_and(&allocator->chores, ~(unsigned)CHORE_RECORD_PEAKS);
    record_peaks_locked(allocator);
    uint64_t peak = allocator->total.peak_live_bytes;
    bool is_new = peak > allocator->announced_peak;
    allocator->announced_peak = peak;
    lock_release(&allocator->pools_lock);
    if (is_new && allocator->source.peak_reached)
        allocator->source.peak_reached(allocator->source.context, peak);
}

static void widen(uint64_t *smallest, uint64_t *largest, uint64_t low, uint64_t high)
{
    if (low && (!*smallest || low < *smallest))
        *smallest = low;
    *largest = max_u64(*largest, high);
}

static void add_ranges(struct usage *usage, const struct block *block)
{
    for (const struct range *range = block->first; range; range = range->after) {
        if (range_is_free(range)) {
            usage->free_range_count++;
            widen(&usage->smallest_free, &usage->largest_free, range->span, range->span);
        } else {
            widen(&usage->smallest_live, &usage->largest_live, range->size, range->size);
        }
    }
}

// Without a visitor, it looks at no range.
static void add_lane(struct usage *usage, struct lane *lane, const struct usage_visitor *visitor)
{
    lock_acquire(&lane->lock);
    if (visitor)
        lane_drain_locked(lane);
    usage->live_count += lane->live_count;
    usage->live_bytes += RELAXED_LOAD(lane->live_bytes);
    usage->served += RELAXED_LOAD(lane->served);
    const struct block *lists[] = {lane->used_blocks, lane->empty_blocks, lane->sole_blocks};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) {
        for (const struct block *block = lists[i]; block; block = block->next) {
            usage->block_count++;
            usage->held_bytes += block->size;
            if (visitor)
                add_ranges(usage, block);
            if (visitor && visitor->block)
                visitor->block(visitor->context, lane->pool, block);
        }
    }
    lock_release(&lane->lock);
}

static struct usage measure_pool_locked(const struct pool *pool, const struct usage_visitor *visitor)
{
    struct usage usage = {0};
    for (uint32_t i = 0; i < POOL_MAX_LANES; i++)
        if (pool->lanes[i])
            add_lane(&usage, pool->lanes[i], visitor);
    usage.peak_held_bytes = pool->peak_held_bytes;
    usage.peak_live_bytes = max_u64(pool->peak_live_bytes, usage.live_bytes);
    usage.blocks_acquired = pool->blocks_acquired;
    usage.sole_blocks_acquired = pool->sole_blocks_acquired;
    return usage;
}

static void add_pool(struct usage *sum, const struct usage *part)
{
    sum->block_count += part->block_count;
    sum->held_bytes += part->held_bytes;
    sum->live_count += part->live_count;
    sum->live_bytes += part->live_bytes;
    sum->free_range_count += part->free_range_count;
    sum->served += part->served;
    widen(&sum->smallest_live, &sum->largest_live, part->smallest_live, part->largest_live);
    widen(&sum->smallest_free, &sum->largest_free, part->smallest_free, part->largest_free);
}

static void add_history(struct usage *usage, const struct tally *tally)
{
    usage->peak_held_bytes = tally->peak_held_bytes;
    usage->peak_live_bytes = max_u64(tally->peak_live_bytes, usage->live_bytes);
    usage->served += tally->served_by_destroyed_pools;
    usage->blocks_acquired = tally->blocks_acquired;
    usage->sole_blocks_acquired = tally->sole_blocks_acquired;
}

static void measure_allocator(struct allocator *allocator, const struct usage_visitor *visitor,
                              struct allocator_usage *usage)
{
    memset(usage, 0, sizeof *usage);
    lock_acquire(&allocator->pools_lock);
    record_peaks_locked(allocator);
    for (const struct pool *pool = allocator->pools; pool; pool = pool->next) {
        struct usage part = measure_pool_locked(pool, visitor);
        if (visitor && visitor->pool)
            visitor->pool(visitor->context, pool, &part);
        add_pool(&usage->types[pool->settings.type], &part);
        add_pool(&usage->heaps[allocator->heap_of_type[pool->settings.type]], &part);
        add_pool(&usage->total, &part);
    }
    for (uint32_t type = 0; type < ALLOCATOR_MAX_TYPES; type++)
        add_history(&usage->types[type], &allocator->types[type]);
    for (uint32_t heap = 0; heap < ALLOCATOR_MAX_HEAPS; heap++)
        add_history(&usage->heaps[heap], &allocator->heaps[heap]);
    add_history(&usage->total, &allocator->total);
    lock_release(&allocator->pools_lock);
}

void usage_of_allocator(struct allocator *allocator, struct allocator_usage *usage)
{
    measure_allocator(allocator, &(struct usage_visitor){0}, usage);
}

void usage_of_allocator_briefly(struct allocator *allocator, struct allocator_usage *usage)
{
    measure_allocator(allocator, NULL, usage);
}

void usage_glance(struct allocator *allocator, struct usage_level heaps[ALLOCATOR_MAX_HEAPS])
{
    lock_acquire(&allocator->pools_lock);
    record_peaks_locked(allocator);
    for (uint32_t heap = 0; heap < ALLOCATOR_MAX_HEAPS; heap++) {
        const struct tally *tally = &allocator->heaps[heap];
        heaps[heap] =
            (struct usage_level){0, tally->held_bytes, tally->peak_live_bytes, tally->peak_held_bytes};
    }
    for (const struct pool *pool = allocator->pools; pool; pool = pool->next)
        heaps[allocator->heap_of_type[pool->settings.type]].live_bytes += level_of_pool(pool).live_bytes;
    lock_release(&allocator->pools_lock);
}

void usage_visit(struct allocator *allocator, const struct usage_visitor *visitor,
                 struct allocator_usage *usage)
{
    measure_allocator(allocator, visitor, usage);
}

void usage_of_pool(struct pool *pool, struct usage *usage)
{
    lock_acquire(&pool->allocator->pools_lock);
    record_peaks_locked(pool->allocator);
    *usage = measure_pool_locked(pool, &(struct usage_visitor){0});
    lock_release(&pool->allocator->pools_lock);
}

void usage_retire_pool_locked(struct pool *pool)
{
    struct allocator *allocator = pool->allocator;
    uint32_t type = pool->settings.type;
    record_peaks_locked(allocator);
    uint64_t served = measure_pool_locked(pool, NULL).served;
    allocator->types[type].served_by_destroyed_pools += served;
    allocator->heaps[allocator->heap_of_type[type]].served_by_destroyed_pools += served;
    allocator->total.served_by_destroyed_pools += served;
}
