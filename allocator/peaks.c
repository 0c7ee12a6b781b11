#include "allocator/peaks.h"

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

uint64_t peaks_live_bytes(const struct pool *pool)
{
    return level_of_pool(pool).live_bytes;
}

void peaks_record_locked(struct allocator *allocator)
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

void peaks_record(struct allocator *allocator)
{
    // A free does not wait for a walk on another thread: the work stays for the next one. Only when
    // somebody wants to see the peak must it not slip by.
    if (allocator->source.peak_reached)
        lock_acquire(&allocator->pools_lock);
    else if (!lock_try(&allocator->pools_lock))
        return;
    atomic_fetch_and(&allocator->deferred, ~(unsigned)DEFERRED_RECORD_PEAKS);
    peaks_record_locked(allocator);
    uint64_t peak = allocator->total.peak_live_bytes;
    bool is_new = peak > allocator->announced_peak;
    allocator->announced_peak = peak;
    lock_release(&allocator->pools_lock);
    if (is_new && allocator->source.peak_reached)
        allocator->source.peak_reached(allocator->source.context, peak);
}
