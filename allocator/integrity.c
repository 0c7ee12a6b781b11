#include "allocator/integrity.h"

#include "allocator/pool.h"

#define REQUIRE(condition)                                                                                   \
    do {                                                                                                     \
        if (!(condition))                                                                                    \
            return #condition;                                                                               \
    } while (0)

#define REQUIRE_SOUND(check)                                                                                 \
    do {                                                                                                     \
        const char *fault = check;                                                                           \
        if (fault)                                                                                           \
            return fault;                                                                                    \
    } while (0)

struct counts {
    uint64_t live_count, live_bytes, cached_count, indexed_count, empty_bytes;
};

static const char *check_taken_range(const struct lane *lane, const struct range *range)
{
    const struct pool_settings *settings = &lane->pool->settings;
    REQUIRE(range->lane == lane);
    if (range->block->sole)
        return NULL;
    REQUIRE(range->span >= pool_span(lane->pool, range->size));
    REQUIRE(range->span <=
            pool_round_to_pages(lane->pool, pool_span(lane->pool, range->size), POOL_MAX_SIZE));
    REQUIRE(range->offset % settings->quantum == 0);
    // A range that follows the pool's rule may be from before the ceiling was raised.
    uint64_t alignment = range->alignment_log2 ? pool_alignment_of(range)
                                               : min_u64(power_of_two_floor(range->size), settings->ceiling);
    if (!range->alignment_log2 && range->size >= settings->large_alignment)
        alignment = max_u64(alignment, settings->large_alignment);
    REQUIRE(range->offset % alignment == 0);
    REQUIRE(alignment < settings->page || range->span % settings->page == 0);
    return NULL;
}

static const char *check_block(const struct lane *lane, const struct block *block, struct counts *counts)
{
    uint64_t end = 0;
    uint64_t taken_bytes = 0;
    uint32_t live_count = 0;
    const struct range *before = NULL;
    REQUIRE(block->lane == lane);
    for (const struct range *range = block->first; range; before = range, range = range->after) {
        REQUIRE(range->block == block && range->before == before && range->offset == end);
        REQUIRE(range->state != RANGE_SPARE && (range->span > 0 || block->sole));
        REQUIRE(range_table_find(&lane->allocator->ranges, range->index) == range);
        end += range->span;
        taken_bytes += range_is_free(range) ? 0 : range->span;
        if (range_is_free(range)) {
            REQUIRE(!range_is_free(before));
            REQUIRE(block->open || lane->linear || !block->live_count || range->span <= block->largest_free);
            counts->indexed_count += block->open;
        } else if (range->state == RANGE_CACHED) {
            REQUIRE(block->open);
            counts->cached_count++;
        } else {
            REQUIRE_SOUND(check_taken_range(lane, range));
            live_count++;
            counts->live_bytes += range->size;
        }
    }
    REQUIRE(end == block->size && block->last == before && block->live_count == live_count);
    REQUIRE(block->taken_bytes == taken_bytes);
    counts->live_count += live_count;
    return NULL;
}

static const char *check_free_index(const struct free_index *index, uint64_t expected_count)
{
    uint64_t count = 0;
    for (uint32_t bin = 0; bin < FREE_INDEX_BINS; bin++) {
        uint32_t level = bin / FREE_INDEX_STEPS;
        REQUIRE((index->used_steps[level] >> (bin % FREE_INDEX_STEPS) & 1) == (index->bins[bin] != NULL));
        REQUIRE((index->used_levels >> level & 1) == (index->used_steps[level] != 0));
        const struct range *previous = NULL;
        for (const struct range *range = index->bins[bin]; range;
             previous = range, range = range->next_free) {
            REQUIRE(range_is_free(range) && range->block->open && range->previous_free == previous);
            REQUIRE(free_index_bin(range->span) == bin);
            count++;
        }
    }
    REQUIRE(count == expected_count);
    return NULL;
}

static const char *check_quick_lists(const struct lane *lane)
{
    uint64_t count = 0;
    for (uint32_t i = 0; i < QUICK_CLASSES; i++) {
        const struct quick_list *list = &lane->quick_lists.classes[i];
        uint32_t length = 0;
        for (const struct range *range = list->head; range; range = range->next_free, length++)
            REQUIRE(range->state == RANGE_CACHED && quick_class(range->span) == i);
        REQUIRE(length + list->room == (lane->pool->quick_size_limit ? quick_class_depth(i) : 0));
        count += length;
    }
    REQUIRE(count == lane->cached_count);
    return NULL;
}

static const char *check_lane_locked(const struct lane *lane)
{
    struct counts counts = {0};
    for (const struct block *block = lane->used_blocks; block; block = block->next) {
        REQUIRE(block->live_count > 0 && !block->sole);
        REQUIRE(block->open || lane->linear || lane->may_have_closed_blocks);
        REQUIRE_SOUND(check_block(lane, block, &counts));
    }
    for (const struct block *block = lane->empty_blocks; block; block = block->next) {
        REQUIRE(block->live_count == 0 && !block->open && block->first == block->last);
        REQUIRE(!block->newest_lower && !block->newest_upper);
        REQUIRE_SOUND(check_block(lane, block, &counts));
        counts.empty_bytes += block->size;
    }
    for (const struct block *block = lane->sole_blocks; block; block = block->next) {
        REQUIRE(block->live_count == 1 && block->sole && block->first == block->last);
        REQUIRE_SOUND(check_block(lane, block, &counts));
    }
    REQUIRE(counts.live_count == lane->live_count && counts.live_bytes == lane->live_bytes);
    REQUIRE(counts.cached_count == lane->cached_count && counts.empty_bytes == lane->empty_bytes);
    REQUIRE_SOUND(check_quick_lists(lane));
    return check_free_index(&lane->free_index, counts.indexed_count);
}

const char *integrity_check(struct allocator *allocator)
{
    const char *fault = NULL;
    lock_acquire(&allocator->pools_lock);
    for (const struct pool *pool = allocator->pools; pool && !fault; pool = pool->next) {
        for (uint32_t i = 0; i < POOL_MAX_LANES && !fault; i++) {
            struct lane *lane = pool->lanes[i];
            if (!lane)
                continue;
            lock_acquire(&lane->lock);
            fault = check_lane_locked(lane);
            lock_release(&lane->lock);
        }
    }
    lock_release(&allocator->pools_lock);
    return fault;
}
