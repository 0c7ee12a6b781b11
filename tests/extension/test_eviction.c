// Eviction in the allocator, without a driver, against a model that searches by brute force.
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include <cmocka.h>

#include "allocator/eviction/victims.h"
#include "allocator/integrity.h"
#include "allocator/retention.h"

#define SLOTS 200
#define FRAMES_IN_USE 2

struct slot {
    struct range *range;
    uint64_t last_use;
    bool losable, pinned, lost;
};

struct cache {
    struct tally tally;
    struct budget budget;
    struct evictor evictor;
    struct pool *pool;
    struct slot slots[SLOTS];
    struct allocator allocator;
};

static status acquire_nothing(void *context, struct block *block, const void *request)
{
    (void)context, (void)block, (void)request;
    return STATUS_OK;
}

static void release_nothing(void *context, struct block *block, const void *request)
{
    (void)context, (void)block, (void)request;
}

static void reclaim(void *allocator)
{
    allocator_release_empty_blocks(allocator);
}

static uint64_t stopped_clock(void)
{
    return 0;
}

static struct cache *cache_create(struct pool_settings settings, uint64_t limit)
{
    struct cache *cache = calloc(1, sizeof *cache);
    if (!cache)
        abort();
    cache->budget = (struct budget){.limit = limit, .tally = &cache->tally};
    cache->evictor.frames_in_use = FRAMES_IN_USE;
    cache->allocator.source = (struct block_source){.context = &cache->allocator,
                                                    .acquire = acquire_nothing,
                                                    .release = release_nothing,
                                                    .reclaim = reclaim,
                                                    .milliseconds = stopped_clock};
    cache->allocator.type_count = 1;
    cache->allocator.budgets = &cache->budget;
    settings.quantum = POOL_MIN_QUANTUM;
    settings.page = POOL_MIN_CEILING;
    settings.ceiling = 4 * KIB;
    assert_int_equal(pool_create(&cache->allocator, &settings, &cache->pool), STATUS_OK);
    return cache;
}

static struct cache *cache_of_one_block(uint64_t size, bool linear)
{
    return cache_create(
        (struct pool_settings){
            .block_size = size, .fixed_block_size = true, .max_blocks = 1, .linear = linear},
        UINT64_MAX);
}

static void slot_free(struct cache *cache, struct slot *slot)
{
    if (slot->range && !evictor_untrack(&cache->evictor, slot->range))
        pool_free(&cache->allocator, slot->range, NULL);
    *slot = (struct slot){0};
}

static void cache_destroy(struct cache *cache)
{
    for (size_t i = 0; i < SLOTS; i++)
        slot_free(cache, &cache->slots[i]);
    assert_null(integrity_check(&cache->allocator));
    assert_int_equal(cache->pool->eviction_queue.member_count, 0);
    evictor_finish(&cache->evictor, &cache->allocator.host);
    allocator_finish(&cache->allocator);
    assert_int_equal(cache->tally.held, 0);
    free(cache);
}

static bool slot_fill(struct cache *cache, struct slot *slot, struct pool_request request, bool losable)
{
    struct range *range = NULL;
    if (pool_allocate(cache->pool, &request, &range) != STATUS_OK &&
        victims_replace(&cache->evictor, cache->pool, &request, &range) != STATUS_OK)
        return false;
    *slot = (struct slot){.range = range, .last_use = cache->evictor.frame, .losable = losable};
    return !losable || evictor_track(&cache->evictor, range) == STATUS_OK;
}

static bool fill(struct cache *cache, size_t index, uint64_t size)
{
    return slot_fill(cache, &cache->slots[index], (struct pool_request){.size = size}, true);
}

// A bit for each of the first slots.
static uint32_t lost_mask(const struct cache *cache)
{
    uint32_t mask = 0;
    for (uint32_t i = 0; i < 32; i++)
        mask |= (uint32_t)(cache->slots[i].range && cache->slots[i].range->state == RANGE_LOST) << i;
    return mask;
}

static bool slot_is_evictable(const struct cache *cache, const struct slot *slot)
{
    return slot->losable && !slot->pinned && !slot->lost &&
           slot->last_use + FRAMES_IN_USE < cache->evictor.frame;
}

// Returns how many were lost since the last call. Each must have been evictable.
static uint32_t note_losses(struct cache *cache)
{
    uint32_t count = 0;
    for (struct slot *slot = cache->slots; slot < cache->slots + SLOTS; slot++) {
        if (slot->range && !slot->lost && slot->range->state == RANGE_LOST) {
            assert_true(slot_is_evictable(cache, slot));
            slot->lost = true;
            count++;
        }
    }
    return count;
}

static bool model_can_clear(const struct cache *cache, const struct range *range)
{
    for (const struct slot *slot = cache->slots; slot < cache->slots + SLOTS; slot++)
        if (slot->range == range)
            return slot_is_evictable(cache, slot);
    return true;
}

static bool model_finds_room(const struct cache *cache, const struct pool_request *request)
{
    struct placement wanted = pool_placement(cache->pool, request, true);
    const struct lane *lane = cache->pool->lanes[0];
    for (const struct block *block = lane->used_blocks; block; block = block->next) {
        uint64_t start = 0;
        for (const struct range *range = block->first; range; range = range->after) {
            if (!model_can_clear(cache, range))
                start = range->offset + range->span;
            else if (align_up(start, wanted.alignment) + wanted.span <= range->offset + range->span)
                return true;
        }
    }
    return false;
}

static uint64_t next_random(uint64_t *state)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return *state >> 33;
}

static void allocate_at_random(struct cache *cache, struct slot *slot, uint64_t *random)
{
    struct pool_request request = {.size = 1 + next_random(random) % (KIB << next_random(random) % 8)};
    request.alignment = next_random(random) % 8 ? 0 : 16 * KIB;
    slot_free(cache, slot);
    if (slot_fill(cache, slot, request, next_random(random) % 16 != 0)) {
        assert_int_equal(slot->range->offset % max_u64(request.alignment, 1), 0);
        note_losses(cache);
        return;
    }
    assert_int_equal(note_losses(cache), 0);
    assert_true(cache->pool->settings.linear || !model_finds_room(cache, &request));
}

static void run_at_random(struct cache *cache, uint64_t random)
{
    for (uint32_t step = 0; step < 4000; step++) {
        struct slot *slot = &cache->slots[next_random(&random) % SLOTS];
        uint64_t choice = next_random(&random) % 100;
        if (choice < 3) {
            cache->evictor.frame++;
        } else if (choice < 60 || !slot->range) {
            allocate_at_random(cache, slot, &random);
        } else if (choice < 96) {
            assert_int_equal(evictor_touch(&cache->evictor, slot->range), !slot->lost);
            slot->last_use = cache->evictor.frame;
        } else if (slot->pinned) {
            evictor_unpin(&cache->evictor, slot->range);
            slot->pinned = false;
        } else {
            slot->pinned = evictor_pin(&cache->evictor, slot->range);
            assert_int_equal(slot->pinned, !slot->lost);
        }
        if (step % 8 == 0)
            assert_null(integrity_check(&cache->allocator));
    }
    assert_true(cache->evictor.lost_count > 20);
    cache_destroy(cache);
}

static void evicts_only_what_it_may_and_misses_no_room(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 4; seed++) {
        run_at_random(cache_of_one_block(MIB, false), seed);
        run_at_random(cache_of_one_block(MIB, true), seed);
        run_at_random(
            cache_create((struct pool_settings){.block_size = 256 * KIB, .general_purpose = true}, MIB),
            seed);
    }
}

static void takes_the_longest_unused_and_no_more(void **state)
{
    (void)state;
    struct cache *cache = cache_of_one_block(8 * 4 * KIB, false);
    for (size_t i = 0; i < 8; i++)
        assert_true(fill(cache, i, 4 * KIB));
    cache->evictor.frame = FRAMES_IN_USE;
    assert_false(fill(cache, 8, 4 * KIB));

    // From the longest unused to the latest.
    const size_t order[] = {5, 2, 1, 0, 3, 7, 6, 4};
    for (size_t i = 0; i < 8; i++) {
        cache->evictor.frame++;
        evictor_touch(&cache->evictor, cache->slots[order[i]].range);
    }
    cache->evictor.frame += FRAMES_IN_USE + 1;
    assert_true(fill(cache, 8, 4 * KIB));
    assert_int_equal(lost_mask(cache), 1 << 5);
    assert_true(fill(cache, 9, 8 * KIB));
    assert_int_equal(lost_mask(cache), 1 << 5 | 1 << 2 | 1 << 1);
    cache_destroy(cache);
}

static void a_ring_evicts_its_oldest_lap_after_lap(void **state)
{
    (void)state;
    struct cache *cache = cache_of_one_block(64 * KIB, true);
    uint64_t random = 7;
    for (size_t i = 0; i < SLOTS; i++) {
        cache->evictor.frame++;
        assert_true(fill(cache, i, 1 + next_random(&random) % (8 * KIB)));
        note_losses(cache);
        for (size_t j = 1; j <= i; j++)
            assert_true(cache->slots[j - 1].lost || !cache->slots[j].lost);
    }
    assert_true(cache->slots[SLOTS - 40].lost);
    cache_destroy(cache);
}

static void empties_whole_blocks_only_if_that_is_enough(void **state)
{
    (void)state;
    struct cache *cache =
        cache_create((struct pool_settings){.block_size = MIB, .fixed_block_size = true}, 4 * MIB);
    for (size_t i = 0; i < 8; i++, cache->evictor.frame++)
        assert_true(fill(cache, i, MIB / 2));
    cache->evictor.frame += FRAMES_IN_USE;
    evictor_touch(&cache->evictor, cache->slots[1].range);

    assert_int_equal(victims_empty_blocks(&cache->evictor, cache->pool, 4 * MIB, true),
                     STATUS_NO_DEVICE_MEMORY);
    assert_int_equal(lost_mask(cache), 0);
    assert_int_equal(victims_empty_blocks(&cache->evictor, cache->pool, 2 * MIB, true), STATUS_OK);
    assert_int_equal(lost_mask(cache), 0x3C);
    assert_int_equal(pool_allocate_sole(cache->pool, 2 * MIB, NULL, &cache->slots[8].range), STATUS_OK);
    assert_int_equal(evictor_track(&cache->evictor, cache->slots[8].range), STATUS_OK);

    uint64_t count = 0;
    cache->evictor.frame += FRAMES_IN_USE + 1;
    assert_int_equal(victims_evict_all(&cache->evictor, &cache->allocator, NULL, &count), STATUS_OK);
    assert_int_equal(count, 5);
    assert_int_equal(lost_mask(cache), 0x1FF);
    cache_destroy(cache);
}

static void a_search_meets_only_what_it_needs(void **state)
{
    (void)state;
    struct cache *cache = cache_of_one_block((SLOTS - 1) * 4 * KIB, false);
    for (size_t i = 0; i < SLOTS - 1; i++)
        assert_true(fill(cache, i, 4 * KIB));
    cache->evictor.frame += FRAMES_IN_USE + 1;
    assert_true(fill(cache, SLOTS - 1, 4 * KIB));
    const struct eviction_queue *queue = &cache->pool->eviction_queue;
    for (uint32_t i = 0; i < queue->length; i++)
        assert_int_not_equal(queue->heap[i]->search, queue->search);
    assert_int_equal(queue->length, SLOTS - 1);
    cache_destroy(cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(evicts_only_what_it_may_and_misses_no_room),
        cmocka_unit_test(takes_the_longest_unused_and_no_more),
        cmocka_unit_test(a_ring_evicts_its_oldest_lap_after_lap),
        cmocka_unit_test(empties_whole_blocks_only_if_that_is_enough),
        cmocka_unit_test(a_search_meets_only_what_it_needs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
