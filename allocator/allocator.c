#include "allocator/allocator.h"

#include "allocator/base/bits.h"

// A release is one driver call. The bound only keeps a stream of them on other threads from holding us up.
#define RELEASE_WAIT_ROUNDS 2000

void allocator_reclaim(struct allocator *allocator, uint32_t type)
{
    allocator->source.reclaim(allocator->source.context);
    const struct budget *budget = allocator_budget(allocator, type);
    uint32_t rounds = 0;
    for (uint32_t i = 0; i < RELEASE_WAIT_ROUNDS && atomic_load(budget_releases_under_way(budget)) > 0; i++)
        lock_back_off(&rounds);
}

static void count_block(struct allocator *allocator, const struct block *block, bool acquired)
{
    struct counters *affected[] = {&allocator->types[block->type],
                                   &allocator->heaps[allocator->heap_of_type[block->type]],
                                   &allocator->total};
    lock_acquire(&allocator->pools_lock);
    allocator->block_count += acquired ? 1 : -1U;
    for (size_t i = 0; i < sizeof affected / sizeof *affected; i++) {
        struct counters *counters = affected[i];
        counters->held_bytes =
            acquired ? counters->held_bytes + block->size : counters->held_bytes - block->size;
        counters->peak_held_bytes = max_u64(counters->peak_held_bytes, counters->held_bytes);
        counters->blocks_acquired += acquired;
        counters->sole_blocks_acquired += acquired && block->sole;
    }
    lock_release(&allocator->pools_lock);
}

static status acquire_within_budget(struct allocator *allocator, struct block *block, const void *request)
{
    struct budget *budget = allocator_budget(allocator, block->type);
    if (!budget_reserve(budget, block->size))
        return STATUS_NO_DEVICE_MEMORY;
    status result = allocator->source.acquire(allocator->source.context, block, request);
    if (result != STATUS_OK)
        budget_refund(budget, block->size);
    return result;
}

static uint64_t held_in_all_heaps(const struct allocator *allocator)
{
    uint64_t held = 0;
    for (uint32_t type = 0; type < allocator->type_count; type++)
        held += budget_held(allocator_budget(allocator, type));
    return held;
}

status allocator_acquire_block(struct allocator *allocator, const struct block *wanted, const void *request,
                               struct block **block)
{
    struct block *made = host_allocate_lines(&allocator->host, sizeof *made);
    if (!made)
        return STATUS_NO_HOST_MEMORY;
    *made = *wanted;
    made->id = atomic_fetch_add(&allocator->next_block_id, 1);

    uint64_t held_before = held_in_all_heaps(allocator);
    status result = acquire_within_budget(allocator, made, request);
    if (result == STATUS_NO_DEVICE_MEMORY || result == STATUS_NO_HOST_MEMORY ||
        result == STATUS_TOO_MANY_OBJECTS) {
        allocator_reclaim(allocator, made->type);
        if (held_in_all_heaps(allocator) != held_before)
            result = acquire_within_budget(allocator, made, request);
    }
    if (result != STATUS_OK) {
        host_release(&allocator->host, made);
        return result;
    }
    count_block(allocator, made, true);
    *block = made;
    return STATUS_OK;
}

void allocator_announce_release(struct allocator *allocator, const struct block *block)
{
    atomic_fetch_add(budget_releases_under_way(allocator_budget(allocator, block->type)), 1);
}

void allocator_release_blocks(struct allocator *allocator, struct block *list, const void *request)
{
    for (struct block *block = list, *next; block; block = next) {
        next = block->next;
        struct budget *budget = allocator_budget(allocator, block->type);
        allocator->source.release(allocator->source.context, block, request);
        count_block(allocator, block, false);
        budget_refund(budget, block->size);
        atomic_fetch_sub(budget_releases_under_way(budget), 1);
        host_release(&allocator->host, block);
    }
}
