#include "allocator/usage.h"

#include <string.h>

#include "allocator/peaks.h"

static void widen(uint64_t *smallest, uint64_t *largest, uint64_t low, uint64_t high)
{
    if (low && (!*smallest || low < *smallest))
        *smallest = low;
    *largest = max_u64(*largest, high);
}

void usage_add_ranges(struct usage *usage, const struct block *block)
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
        lane_flush_cache_locked(lane);
    usage->live_count += lane->live_count;
    usage->live_bytes += RELAXED_LOAD(lane->live_bytes);
    usage->served += RELAXED_LOAD(lane->served);
    const struct block *lists[] = {lane->used_blocks, lane->empty_blocks, lane->sole_blocks};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) {
        for (const struct block *block = lists[i]; block; block = block->next) {
            usage->block_count++;
            usage->held_bytes += block->size;
            if (visitor)
                usage_add_ranges(usage, block);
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

static void add_history(struct usage *usage, const struct counters *counters)
{
    usage->peak_held_bytes = counters->peak_held_bytes;
    usage->peak_live_bytes = max_u64(counters->peak_live_bytes, usage->live_bytes);
    usage->served += counters->served_by_destroyed_pools;
    usage->blocks_acquired = counters->blocks_acquired;
    usage->sole_blocks_acquired = counters->sole_blocks_acquired;
}

static void measure_allocator(struct allocator *allocator, const struct usage_visitor *visitor,
                              struct allocator_usage *usage)
{
    memset(usage, 0, sizeof *usage);
    lock_acquire(&allocator->pools_lock);
    peaks_record_locked(allocator);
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

void usage_sample(struct allocator *allocator, struct usage_level heaps[ALLOCATOR_MAX_HEAPS])
{
    lock_acquire(&allocator->pools_lock);
    peaks_record_locked(allocator);
    for (uint32_t heap = 0; heap < ALLOCATOR_MAX_HEAPS; heap++) {
        const struct counters *counters = &allocator->heaps[heap];
        heaps[heap] = (struct usage_level){0, counters->held_bytes, counters->peak_live_bytes,
                                           counters->peak_held_bytes};
    }
    for (const struct pool *pool = allocator->pools; pool; pool = pool->next)
        heaps[allocator->heap_of_type[pool->settings.type]].live_bytes += peaks_live_bytes(pool);
    lock_release(&allocator->pools_lock);
}

static void complete_count(struct usage_count *count, const struct counters *counters)
{
    count->peak_live_bytes = max_u64(counters->peak_live_bytes, count->live_bytes);
    count->held_bytes = counters->held_bytes;
}

void usage_count(struct allocator *allocator, uint32_t heap_count, struct usage_counts *counts)
{
    memset(counts, 0, offsetof(struct usage_counts, heaps) + heap_count * sizeof *counts->heaps);
    lock_acquire(&allocator->pools_lock);
    counts->successes = allocator->total.sole_blocks_acquired + allocator->total.served_by_destroyed_pools;
    for (const struct pool *pool = allocator->pools; pool; pool = pool->next) {
        struct usage_count *heap = &counts->heaps[allocator->heap_of_type[pool->settings.type]];
        heap->live_bytes += peaks_live_bytes(pool);
        for (uint32_t i = 0; i < POOL_MAX_LANES; i++) {
            const struct lane *lane = pool->lanes[i];
            heap->live_count += lane ? RELAXED_LOAD(lane->live_count) : 0;
            counts->successes += lane ? RELAXED_LOAD(lane->served) : 0;
        }
    }
    for (uint32_t heap = 0; heap < heap_count; heap++) {
        counts->total.live_count += counts->heaps[heap].live_count;
        counts->total.live_bytes += counts->heaps[heap].live_bytes;
        complete_count(&counts->heaps[heap], &allocator->heaps[heap]);
    }
    complete_count(&counts->total, &allocator->total);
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
    peaks_record_locked(pool->allocator);
    *usage = measure_pool_locked(pool, &(struct usage_visitor){0});
    lock_release(&pool->allocator->pools_lock);
}
