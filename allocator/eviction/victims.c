#include "allocator/eviction/victims.h"

#include "allocator/retention.h"

// One look through a pool's queue, under its lock.
struct search {
    struct evictor *evictor;
    struct pool *pool;
    uint64_t oldest_frame_in_use;
    uint64_t evicted_count;
    struct block *unwanted;
};

// Neighbouring ranges, both ends included.
struct run {
    struct range *first, *last;
};

static struct search search_begin(struct evictor *evictor, struct pool *pool)
{
    const struct pool_settings *settings = &pool->settings;
    uint64_t in_use = settings->has_frames_in_use ? settings->frames_in_use : evictor->frames_in_use;
    lock_acquire(&pool->eviction_queue.lock);
    pool->eviction_queue.search++;
    uint64_t frame = evictor->frame;
    return (struct search){
        .evictor = evictor, .pool = pool, .oldest_frame_in_use = frame - min_u64(frame, in_use)};
}

// The caller still has the unwanted blocks to release.
static void search_end(struct search *search)
{
    eviction_queue_end_search(&search->pool->eviction_queue);
    search->pool->eviction_queue.lost_count += search->evicted_count;
    search->evictor->lost_count += search->evicted_count;
    lock_release(&search->pool->eviction_queue.lock);
}

// Skips those that this search has already met as a neighbour.
static struct eviction_entry *next_candidate(struct search *search)
{
    struct eviction_queue *queue = &search->pool->eviction_queue;
    struct eviction_entry *entry;
    do
        entry = eviction_queue_next_unused(queue, search->oldest_frame_in_use);
    while (entry && entry->search == queue->search);
    return entry;
}

// Cached ranges would hide free space.
static struct lane *lock_and_flush_cache(const struct range *range)
{
    struct lane *lane = lane_lock_for(range);
    lane_flush_cache_locked(lane);
    return lane;
}

#define CANNOT_CLEAR UINT64_MAX

// What clearing a range would cost: 0 if it is free, and more the later it was used.
static uint64_t cost_locked(const struct search *search, const struct range *range)
{
    if (range_is_free(range))
        return 0;
    const struct eviction_entry *entry = range ? side_table_get(&search->evictor->entries, range) : NULL;
    if (!entry || entry->pins > 0 || RELAXED_LOAD(range->state) == RANGE_MOVING)
        return CANNOT_CLEAR;
    uint64_t last_use = entry->last_use;
    return last_use < search->oldest_frame_in_use ? last_use + 1 : CANNOT_CLEAR;
}

static void mark_met_locked(const struct search *search, const struct range *range)
{
    struct eviction_entry *entry = side_table_get(&search->evictor->entries, range);
    if (entry)
        entry->search = search->pool->eviction_queue.search;
}

// Needs a reserved record. False if the range is in use after all.
static bool evict_locked(struct search *search, struct lane *lane, struct range *range,
                         struct block **emptied)
{
    struct eviction_entry *entry = side_table_get(&search->evictor->entries, range);
    uint64_t cost = cost_locked(search, range);
    uint64_t last_use = cost - 1;
    if (cost == CANNOT_CLEAR || !atomic_compare_exchange_strong(&entry->last_use, &last_use, LAST_USE_LOST))
        return false;
    eviction_queue_remove(&search->pool->eviction_queue, entry);
    search->evicted_count++;
    *emptied = lane_evict_locked(lane, range);
    return true;
}

static struct range *taken_at_or_after(struct range *range)
{
    return range_is_free(range) ? range->after : range;
}

static uint64_t end_of(const struct range *range)
{
    return range->offset + range->span;
}

// Evicts from `range` up to the offset `end`. It uses up one record at most, since each hole joins the last.
static bool clear_locked(struct search *search, struct lane *lane, struct range *range, uint64_t end,
                         struct block **emptied)
{
    for (range = taken_at_or_after(range); range && range->offset < end;) {
        struct range *next = taken_at_or_after(range->after);
        if (!evict_locked(search, lane, range, emptied))
            return false;
        range = next;
    }
    return true;
}

static void keep_or_detach_locked(struct search *search, struct lane *lane, struct block *emptied)
{
    struct block *unwanted =
        emptied && emptied->live_count == 0 ? retention_keep_or_detach_locked(lane, emptied) : NULL;
    if (unwanted)
        block_list_push(&search->unwanted, unwanted);
}

static bool run_fits(const struct range *first, const struct range *last, const struct placement *placement)
{
    return align_up(first->offset, placement->alignment) + placement->span <= end_of(last);
}

// Grows a run from one range, always towards the cheaper neighbour, then drops the ends that it can spare.
static bool find_run_around_locked(const struct search *search, struct range *start,
                                   const struct placement *placement, struct run *run)
{
    *run = (struct run){start, start};
    while (!run_fits(run->first, run->last, placement)) {
        uint64_t below = cost_locked(search, run->first->before);
        uint64_t above = cost_locked(search, run->last->after);
        if (below == CANNOT_CLEAR && above == CANNOT_CLEAR)
            return false;
        struct range **end = below < above ? &run->first : &run->last;
        *end = below < above ? (*end)->before : (*end)->after;
        mark_met_locked(search, *end);
    }
    // Free space beside the run costs nothing, and may save an allocation at the other end.
    run->first = range_is_free(run->first->before) ? run->first->before : run->first;
    run->last = range_is_free(run->last->after) ? run->last->after : run->last;
    while (run->first != run->last) {
        if (!range_is_free(run->first) && run_fits(run->first->after, run->last, placement))
            run->first = run->first->after;
        else if (run_fits(run->first, run->last->before, placement))
            run->last = run->last->before;
        else
            break;
    }
    return true;
}

static bool clear_around_locked(struct search *search, struct lane *lane, struct range *start,
                                const struct placement *placement, struct block **emptied)
{
    struct run run;
    if (start->block->sole || cost_locked(search, start) == CANNOT_CLEAR ||
        !find_run_around_locked(search, start, placement, &run))
        return false;
    // The defragmentation planner may have closed it.
    lane_open_block_locked(lane, start->block);
    return clear_locked(search, lane, run.first, end_of(run.last), emptied);
}

// Returns the first range that cannot be cleared or that completes the room, or NULL at the block's end.
static struct range *walk_forward_locked(const struct search *search, struct range *first,
                                         const struct placement *placement)
{
    struct range *last = first;
    while (last && cost_locked(search, last) != CANNOT_CLEAR && !run_fits(first, last, placement))
        last = last->after;
    return last;
}

// A ring can only make room straight ahead of its newest allocation, or past the end and from the front.
static bool clear_ahead_locked(struct search *search, struct lane *lane, struct block *block,
                               const struct placement *placement, struct block **emptied)
{
    if (placement->end != LINEAR_LOWER_OR_WRAP || block->newest_upper || !block->newest_lower)
        return false;
    struct range *ahead = block->newest_lower->after;
    struct range *last = walk_forward_locked(search, ahead, placement);
    if (last)
        return cost_locked(search, last) != CANNOT_CLEAR &&
               clear_locked(search, lane, ahead, end_of(last), emptied);
    last = walk_forward_locked(search, block->first, placement);
    if (cost_locked(search, last) == CANNOT_CLEAR)
        return false;
    uint64_t end = end_of(last);
    return clear_locked(search, lane, ahead, block->size, emptied) &&
           clear_locked(search, lane, block->first, end, emptied);
}

// For two holes and a cut, so that nothing fails once something has been evicted.
static status reserve_four_records_locked(struct lane *lane)
{
    struct range *records = NULL;
    status result = lane_set_records_aside_locked(lane, &records);
    if (result == STATUS_OK)
        lane_restore_records_locked(lane, records);
    return result;
}

static status replace_near(struct search *search, struct range *victim, const struct pool_request *request,
                           struct range **range)
{
    struct placement placement = pool_placement(search->pool, request, true);
    struct lane *lane = lock_and_flush_cache(victim);
    struct block *emptied = NULL;
    status result = reserve_four_records_locked(lane);
    if (result == STATUS_OK &&
        (lane->linear ? clear_ahead_locked(search, lane, victim->block, &placement, &emptied)
                      : clear_around_locked(search, lane, victim, &placement, &emptied)))
        result = pool_take_locked(lane, request, true, range);
    keep_or_detach_locked(search, lane, emptied);
    pool_unlock_lane(lane);
    return result;
}

status victims_replace(struct evictor *evictor, struct pool *pool, const struct pool_request *request,
                       struct range **range)
{
    *range = NULL;
    allocator_run_deferred(pool->allocator);
    struct search search = search_begin(evictor, pool);
    status result = STATUS_OK;
    for (struct eviction_entry *entry; result == STATUS_OK && !*range && (entry = next_candidate(&search));) {
        result = replace_near(&search, entry->range, request, range);
        if (pool->settings.linear)
            break;
    }
    search_end(&search);
    allocator_release_blocks(pool->allocator, search.unwanted, NULL);
    return result == STATUS_OK && !*range ? STATUS_NO_DEVICE_MEMORY : result;
}

// The size of the block around `member` if all of it can be cleared, else 0.
static uint64_t measure_block(const struct search *search, const struct range *member, bool shared_only)
{
    struct lane *lane = lock_and_flush_cache(member);
    const struct block *block = member->block;
    bool clearable = !(shared_only && block->sole);
    for (const struct range *range = block->first; range; range = range->after) {
        clearable = clearable && cost_locked(search, range) != CANNOT_CLEAR;
        mark_met_locked(search, range);
    }
    uint64_t size = clearable ? block->size : 0;
    lock_release(&lane->lock);
    return size;
}

// Evicts one allocation, or with `whole_block` all in its block.
static status evict(struct search *search, struct range *range, bool whole_block)
{
    struct lane *lane = lock_and_flush_cache(range);
    struct block *emptied = NULL;
    status result = lane_reserve_records_locked(lane);
    if (result == STATUS_OK && whole_block)
        clear_locked(search, lane, range->block->first, range->block->size, &emptied);
    else if (result == STATUS_OK)
        evict_locked(search, lane, range, &emptied);
    keep_or_detach_locked(search, lane, emptied);
    lock_release(&lane->lock);
    return result;
}

status victims_empty_blocks(struct evictor *evictor, struct pool *pool, uint64_t size, bool sole)
{
    const struct pool_settings *settings = &pool->settings;
    bool lacks_a_slot = !sole && settings->max_blocks > 0 && pool->block_count >= settings->max_blocks;
    uint64_t room = budget_room(allocator_budget(pool->allocator, settings->type));
    uint64_t needed = sole ? size : pool_placement(pool, &(struct pool_request){.size = size}, true).span;
    // With room in the budget and in the pool, it was the driver that refused.
    uint64_t wanted = needed > room ? needed - room : lacks_a_slot ? 1 : needed;

    allocator_run_deferred(pool->allocator);
    struct search search = search_begin(evictor, pool);
    uint64_t found = 0;
    for (struct eviction_entry *entry; found < wanted && (entry = next_candidate(&search));) {
        uint64_t bytes = measure_block(&search, entry->range, lacks_a_slot);
        entry->chosen = bytes > 0;
        found += bytes;
    }
    status result = found >= wanted ? STATUS_OK : STATUS_NO_DEVICE_MEMORY;
    for (struct eviction_entry *entry = pool->eviction_queue.aside; entry && result == STATUS_OK;
         entry = entry->next_aside)
        if (entry->chosen && entry->last_use != LAST_USE_LOST)
            result = evict(&search, entry->range, true);
    search_end(&search);
    allocator_release_blocks(pool->allocator, search.unwanted, NULL);
    return result;
}

status victims_evict_all(struct evictor *evictor, struct allocator *allocator, const struct pool *only,
                         uint64_t *count)
{
    status result = STATUS_OK;
    struct block *unwanted = NULL;
    *count = 0;
    allocator_run_deferred(allocator);
    lock_acquire(&allocator->pools_lock);
    for (struct pool *pool = allocator->pools; pool && result == STATUS_OK; pool = pool->next) {
        if (only && pool != only)
            continue;
        struct search search = search_begin(evictor, pool);
        search.unwanted = unwanted;
        for (struct eviction_entry *entry; result == STATUS_OK && (entry = next_candidate(&search));)
            result = evict(&search, entry->range, false);
        search_end(&search);
        unwanted = search.unwanted;
        *count += search.evicted_count;
    }
    lock_release(&allocator->pools_lock);
    allocator_release_blocks(allocator, unwanted, NULL);
    return result;
}
