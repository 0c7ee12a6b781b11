#include "allocator/lane.h"

#include <string.h>

#include "allocator/allocator.h"

struct lane *lane_create(struct allocator *allocator, struct pool *pool, bool quick, bool linear)
{
    struct lane *lane = host_allocate_lines(&allocator->host, sizeof *lane);
    if (!lane)
        return NULL;
    memset(lane, 0, sizeof *lane);
    lane->allocator = allocator;
    lane->pool = pool;
    lane->linear = linear;
    for (uint32_t i = 0; quick && i < QUICK_CLASSES; i++)
        lane->quick_lists.classes[i].room = quick_class_depth(i);
    return lane;
}

static void put_spare_record(struct lane *lane, struct range *record)
{
    RELAXED_STORE(record->state, RANGE_SPARE);
    record->next_free = lane->spare_records;
    lane->spare_records = record;
}

static struct range *take_spare_record(struct lane *lane)
{
    struct range *record = lane->spare_records;
    lane->spare_records = record->next_free;
    return record;
}

struct block *lane_destroy(struct lane *lane)
{
    struct block *all = NULL;
    struct block *lists[] = {lane->used_blocks, lane->empty_blocks, lane->sole_blocks};
    for (size_t i = 0; i < sizeof lists / sizeof *lists; i++) {
        for (struct block *block = lists[i], *next; block; block = next) {
            next = block->next;
            for (struct range *range = block->first; range; range = range->after)
                put_spare_record(lane, range);
            block_list_push(&all, block);
        }
    }
    range_table_return(&lane->allocator->ranges, lane->spare_records);
    host_release(&lane->allocator->host, lane);
    return all;
}

struct lane_totals lane_totals_locked(const struct lane *lane)
{
    struct lane_totals totals = {0};
    for (const struct block *block = lane->used_blocks; block; block = block->next) {
        totals.block_count++;
        totals.held_bytes += block->size;
        totals.open_bytes += block->open ? block->size : 0;
        totals.taken_bytes += block->taken_bytes;
        totals.live_count += block->live_count;
    }
    return totals;
}

static bool has_records_for_a_cut(const struct lane *lane)
{
    return lane->spare_records && lane->spare_records->next_free;
}

status lane_reserve_records_locked(struct lane *lane)
{
    while (!has_records_for_a_cut(lane)) {
        status result =
            range_table_take(&lane->allocator->ranges, &lane->allocator->host, &lane->spare_records);
        if (result != STATUS_OK)
            return result;
    }
    return STATUS_OK;
}

status lane_set_records_aside_locked(struct lane *lane, struct range **records)
{
    // The block's first range, and the gaps before and after a cut.
    for (uint32_t i = 0; i < 3; i++) {
        status result = lane_reserve_records_locked(lane);
        if (result != STATUS_OK) {
            lane_restore_records_locked(lane, *records);
            return result;
        }
        struct range *record = take_spare_record(lane);
        record->next_free = *records;
        *records = record;
    }
    return STATUS_OK;
}

void lane_restore_records_locked(struct lane *lane, struct range *records)
{
    for (struct range *next; records; records = next) {
        next = records->next_free;
        put_spare_record(lane, records);
    }
}

struct range *lane_cut_locked(struct lane *lane, struct range *free_range, uint64_t offset, uint64_t span,
                              uint64_t size)
{
    bool indexed = free_range->block->open;
    struct range *range = free_range;
    if (indexed)
        free_index_remove(&lane->free_index, range);
    if (offset > range->offset) {
        range_split(free_range, offset, take_spare_record(lane));
        range = free_range->after;
        if (indexed)
            free_index_insert(&lane->free_index, free_range);
    }
    if (span < range->span) {
        range_split(range, offset + span, take_spare_record(lane));
        if (indexed)
            free_index_insert(&lane->free_index, range->after);
    }
    range->block->taken_bytes += span;
    lane_count_in_locked(lane, range, size);
    return range;
}

INLINE_CALLEES struct range *lane_take_free_locked(struct lane *lane, uint64_t size, uint64_t span,
                                                   uint64_t alignment)
{
    struct range *found =
        has_records_for_a_cut(lane) ? free_index_find(&lane->free_index, span, alignment) : NULL;
    return found ? lane_cut_locked(lane, found, align_up(found->offset, alignment), span, size) : NULL;
}

static struct range *take_linear(struct lane *lane, struct block *block, const struct placement *placement)
{
    uint64_t offset = 0;
    struct range *found = linear_find(block, placement->span, placement->alignment, placement->end, &offset);
    if (!found)
        return NULL;
    struct range *range = lane_cut_locked(lane, found, offset, placement->span, placement->size);
    linear_note_taken(range, placement->end);
    return range;
}

struct range *lane_take_from_used_locked(struct lane *lane, const struct placement *placement)
{
    if (lane->linear)
        return lane->used_blocks ? take_linear(lane, lane->used_blocks, placement) : NULL;
    struct range *found =
        placement->thorough
            ? free_index_find_thoroughly(&lane->free_index, placement->span, placement->alignment)
            : free_index_find(&lane->free_index, placement->span, placement->alignment);
    if (!found)
        return NULL;
    return lane_cut_locked(lane, found, align_up(found->offset, placement->alignment), placement->span,
                           placement->size);
}

struct range *lane_take_from_empty_locked(struct lane *lane, const struct placement *placement,
                                          uint64_t largest_block)
{
    struct block *best = NULL;
    for (struct block *block = lane->empty_blocks; block; block = block->next) {
        if (block->size >= placement->span && block->size <= largest_block &&
            (!best || block->size < best->size))
            best = block;
        if (best && best->size == placement->span)
            break;
    }
    if (!best)
        return NULL;
    block_list_remove(&lane->empty_blocks, best);
    lane->empty_bytes -= best->size;
    block_list_push(&lane->used_blocks, best);
    if (lane->linear)
        return take_linear(lane, best, placement);
    lane_open_block_locked(lane, best);
    return lane_cut_locked(lane, best->first, 0, placement->span, placement->size);
}

static void add_empty_block(struct lane *lane, struct block *block)
{
    block_list_push(&lane->empty_blocks, block);
    lane->empty_bytes += block->size;
}

void lane_add_block_locked(struct lane *lane, struct block *block)
{
    struct range *whole = take_spare_record(lane);
    whole->offset = 0;
    whole->span = block->size;
    whole->block = block;
    whole->before = whole->after = NULL;
    RELAXED_STORE(whole->state, RANGE_FREE);
    block->first = block->last = whole;
    if (block->sole)
        block_list_push(&lane->sole_blocks, block);
    else
        add_empty_block(lane, block);
}

static void merge_into_free_space(struct lane *lane, struct range *range)
{
    bool indexed = range->block->open;
    range->block->taken_bytes -= range->span;
    RELAXED_STORE(range->state, RANGE_FREE);
    if (range_is_free(range->after)) {
        if (indexed)
            free_index_remove(&lane->free_index, range->after);
        put_spare_record(lane, range_absorb_next(range));
    }
    if (range_is_free(range->before)) {
        range = range->before;
        if (indexed)
            free_index_remove(&lane->free_index, range);
        put_spare_record(lane, range_absorb_next(range));
    }
    if (indexed)
        free_index_insert(&lane->free_index, range);
    else
        range->block->largest_free = max_u64(range->block->largest_free, range->span);
}

INLINE_CALLEES struct block *lane_give_back_locked(struct lane *lane, struct range *range)
{
    struct block *block = range->block;
    if (lane->linear)
        linear_note_leaving(range);
    lane_count_out_locked(lane, range);
    merge_into_free_space(lane, range);
    if (block->live_count > 0)
        return NULL;

    if (block->first != block->last)
        lane_flush_cache_locked(lane);
    lane_close_block_locked(lane, block);
    block_list_remove(block->sole ? &lane->sole_blocks : &lane->used_blocks, block);
    add_empty_block(lane, block);
    return block;
}

struct block *lane_evict_locked(struct lane *lane, struct range *range)
{
    struct range *replacement = take_spare_record(lane);
    range_hand_over_place(range, replacement);
    replacement->size = range->size;
    RELAXED_STORE(replacement->state, RANGE_LIVE);
    RELAXED_STORE(range->state, RANGE_LOST);
    return lane_give_back_locked(lane, replacement);
}

void lane_forget_lost(struct range *range)
{
    struct lane *lane = lane_lock_for(range);
    put_spare_record(lane, range);
    lock_release(&lane->lock);
}

void lane_remove_empty_block_locked(struct lane *lane, struct block *block)
{
    block_list_remove(&lane->empty_blocks, block);
    lane->empty_bytes -= block->size;
    put_spare_record(lane, block->first);
    block->first = block->last = NULL;
}

void lane_flush_cache_locked(struct lane *lane)
{
    for (struct quick_list *list = lane->quick_lists.classes; lane->cached_count > 0; list++)
        for (struct range *range; (range = quick_list_pop(list)); lane->cached_count--)
            merge_into_free_space(lane, range);
}

void lane_close_block_locked(struct lane *lane, struct block *block)
{
    if (!block->open)
        return;
    block->largest_free = 0;
    for (struct range *range = block->first; range; range = range_walk_on(range)) {
        if (range_is_free(range)) {
            free_index_remove(&lane->free_index, range);
            block->largest_free = max_u64(block->largest_free, range->span);
        }
    }
    block->open = false;
}

void lane_open_block_locked(struct lane *lane, struct block *block)
{
    for (struct range *range = block->first; !block->open && range; range = range->after)
        if (range_is_free(range))
            free_index_insert(&lane->free_index, range);
    block->open = true;
}

void lane_swap_places_locked(struct range *a, struct range *b)
{
    struct range *placeholder = &(struct range){0};
    range_hand_over_place(a, placeholder);
    range_hand_over_place(b, a);
    range_hand_over_place(placeholder, b);
    atomic_store_explicit(&a->lane, a->block->lane, memory_order_release);
    atomic_store_explicit(&b->lane, b->block->lane, memory_order_release);
}

// Two lanes are only ever locked in address order.
void lanes_lock_both(struct lane *a, struct lane *b)
{
    bool a_first = (uintptr_t)a < (uintptr_t)b;
    lock_acquire(a_first ? &a->lock : &b->lock);
    if (a != b)
        lock_acquire(a_first ? &b->lock : &a->lock);
}

void lanes_unlock_both(struct lane *a, struct lane *b)
{
    if (a != b)
        lock_release(&a->lock);
    lock_release(&b->lock);
}

bool lane_take_place_of(struct range *range, struct range *other)
{
    struct lane *lane = RELAXED_LOAD(range->lane);
    struct lane *other_lane = RELAXED_LOAD(other->lane);
    lanes_lock_both(lane, other_lane);
    bool is_still = RELAXED_LOAD(range->state) == RANGE_LIVE && RELAXED_LOAD(range->lane) == lane &&
                    RELAXED_LOAD(other->state) == RANGE_LIVE && RELAXED_LOAD(other->lane) == other_lane;
    if (is_still) {
        lane_swap_places_locked(range, other);
        RELAXED_STORE(range->alignment_log2, RELAXED_LOAD(other->alignment_log2));
    }
    lanes_unlock_both(lane, other_lane);
    return is_still;
}
