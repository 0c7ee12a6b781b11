#include "allocator/eviction/evictor.h"

void evictor_finish(struct evictor *evictor, const struct host_memory *host)
{
    side_table_finish(&evictor->entries, host, host_release);
}

// Entries appear and go under the lane's lock, so whoever holds it can look at any of the lane's ranges.
static bool set_entry(struct evictor *evictor, struct range *range, struct eviction_entry *entry)
{
    struct lane *lane = lane_lock_for(range);
    bool set = side_table_set(&evictor->entries, &lane->allocator->host, range, entry);
    lock_release(&lane->lock);
    return set;
}

status evictor_track(struct evictor *evictor, struct range *range)
{
    struct pool *pool = pool_of(range);
    const struct host_memory *host = &pool->allocator->host;
    struct eviction_entry *entry = host_allocate(host, sizeof *entry);
    if (!entry)
        return STATUS_NO_HOST_MEMORY;
    entry->last_use = evictor->frame;
    entry->range = range;
    entry->position = NOT_QUEUED;

    lock_acquire(&pool->eviction_queue.lock);
    bool tracked = eviction_queue_add(&pool->eviction_queue, host, entry) && set_entry(evictor, range, entry);
    if (tracked)
        pool->eviction_queue.member_count++;
    else
        eviction_queue_remove(&pool->eviction_queue, entry);
    lock_release(&pool->eviction_queue.lock);
    if (tracked)
        return STATUS_OK;
    host_release(host, entry);
    return STATUS_NO_HOST_MEMORY;
}

bool evictor_untrack(struct evictor *evictor, struct range *range)
{
    struct eviction_entry *entry = side_table_get(&evictor->entries, range);
    if (!entry)
        return false;
    struct pool *pool = pool_of(range);
    const struct host_memory *host = &pool->allocator->host;
    lock_acquire(&pool->eviction_queue.lock);
    eviction_queue_remove(&pool->eviction_queue, entry);
    set_entry(evictor, range, NULL);
    bool lost = entry->last_use == LAST_USE_LOST;
    if (lost)
        lane_forget_lost(range);
    pool->eviction_queue.member_count--;
    lock_release(&pool->eviction_queue.lock);
    host_release(host, entry);
    return lost;
}

bool evictor_touch(struct evictor *evictor, const struct range *range)
{
    struct eviction_entry *entry = side_table_get(&evictor->entries, range);
    if (!entry)
        return true;
    uint64_t frame = evictor->frame;
    uint64_t last_use = entry->last_use;
    while (last_use < frame && !atomic_compare_exchange_weak(&entry->last_use, &last_use, frame))
        continue;
    return last_use != LAST_USE_LOST;
}

bool evictor_pin_locked(struct evictor *evictor, const struct range *range)
{
    struct eviction_entry *entry = side_table_get(&evictor->entries, range);
    if (!entry)
        return true;
    if (entry->last_use == LAST_USE_LOST)
        return false;
    entry->pins++;
    return true;
}

bool evictor_pin(struct evictor *evictor, const struct range *range)
{
    struct lane *lane = lane_lock_for(range);
    bool pinned = evictor_pin_locked(evictor, range);
    lock_release(&lane->lock);
    return pinned;
}

void evictor_unpin(struct evictor *evictor, const struct range *range)
{
    struct lane *lane = lane_lock_for(range);
    struct eviction_entry *entry = side_table_get(&evictor->entries, range);
    if (entry && entry->pins > 0)
        entry->pins--;
    lock_release(&lane->lock);
}
