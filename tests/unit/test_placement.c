// General pools against a model that is only a list of what is live.
#include <pthread.h>

#include "allocator/integrity.h"
#include "tests/unit/bed.h"

#define CAPACITY 300

struct placed {
    struct range *range;
    uint64_t block, offset, size, alignment;
};

struct model {
    struct bed *bed;
    uint32_t count;
    struct placed live[CAPACITY];
    uint64_t live_bytes, peak_bytes;
};

// What the allocation owns: whole pages if it was to start on one, else whole quanta.
static uint64_t owned_end(const struct pool_settings *settings, const struct placed *placed)
{
    uint64_t unit = placed->alignment >= settings->page ? settings->page : settings->quantum;
    return align_up(placed->offset + placed->size + settings->margin, unit);
}

static void add(struct model *model, struct range *range, struct pool_request request, uint64_t ceiling)
{
    const struct pool_settings *settings = &model->bed->pool->settings;
    uint64_t by_size = request.ignores_ceiling ? 1 : min_u64(power_of_two_floor(request.size), ceiling);
    if (!request.ignores_ceiling && request.size >= settings->large_alignment)
        by_size = max_u64(by_size, settings->large_alignment);
    uint64_t alignment = max_u64(max_u64(by_size, settings->quantum), request.alignment);
    struct placed placed = {range, range->block->id, range->offset, request.size, alignment};
    assert_int_equal(placed.offset & (alignment - 1), 0);
    assert_true(pool_alignment_of(range) >= alignment);
    assert_true(owned_end(settings, &placed) <= range->block->size);
    for (const struct placed *other = model->live; other < model->live + model->count; other++)
        assert_true(other->block != placed.block || owned_end(settings, other) <= placed.offset ||
                    owned_end(settings, &placed) <= other->offset);
    model->live[model->count++] = placed;
    model->live_bytes += request.size;
    model->peak_bytes = max_u64(model->peak_bytes, model->live_bytes);
}

static void remove_at(struct model *model, uint64_t index)
{
    struct placed *placed = &model->live[index];
    assert_int_equal(placed->range->offset, placed->offset);
    assert_int_equal(placed->range->block->id, placed->block);
    bed_free(model->bed, placed->range);
    model->live_bytes -= placed->size;
    *placed = model->live[--model->count];
}

static void compare_figures(struct model *model)
{
    bed_check(model->bed);
    struct usage usage = bed_usage(model->bed);
    assert_int_equal(usage.live_count, model->count);
    assert_int_equal(usage.live_bytes, model->live_bytes);
    assert_int_equal(usage.peak_live_bytes, model->peak_bytes);
    assert_int_equal(usage.held_bytes, model->bed->driver_bytes);
    assert_true(usage.held_bytes <= model->bed->budget.limit);
}

static void run_seed(uint64_t seed)
{
    uint64_t random = seed;
    uint32_t size_bits = seed % 7 == 0 ? 40 : 12 + (uint32_t)bed_random(&random, 10);
    struct model model = {.bed = bed_create((struct pool_settings){
                              .block_size = UINT64_C(4) << size_bits,
                              .general_purpose = seed % 3 > 0,
                              .quantum = UINT64_C(64) << bed_random(&random, 4),
                              .page = UINT64_C(256) << bed_random(&random, 5),
                              .ceiling = UINT64_C(256) << bed_random(&random, 10),
                              .large_alignment = seed % 2 ? 4 * KIB << seed / 2 % 5 : 0,
                              .margin = seed % 5 == 0 ? 16 : 0,
                          })};
    bool is_limited = seed % 4 == 0;
    if (is_limited)
        model.bed->budget.limit = UINT64_C(8) << size_bits;
    uint64_t ceiling = model.bed->pool->ceiling;

    for (uint32_t step = 0; step < 4000; step++) {
        bed_milliseconds += bed_random(&random, 20);
        if (step == 2000)
            pools_raise_ceiling(&model.bed->allocator, 0, ceiling *= 8);
        // The load swells and drains in turn.
        bool frees = bed_random(&random, 10) < (step / 700 % 2 ? 7U : 3U);
        if (model.count == CAPACITY || (model.count > 0 && frees)) {
            remove_at(&model, bed_random(&random, model.count));
        } else {
            struct pool_request request = {.size = bed_random_size(&random, size_bits)};
            if (bed_random(&random, 8) == 0)
                request.alignment = UINT64_C(1) << bed_random(&random, size_bits);
            request.ignores_ceiling = bed_random(&random, 8) == 0;
            struct range *range = bed_try(model.bed, request);
            assert_true(range || is_limited);
            if (range)
                add(&model, range, request, ceiling);
        }
        if (step % 200 == 0)
            compare_figures(&model);
    }
    while (model.count > 0)
        remove_at(&model, 0);
    compare_figures(&model);
    struct usage usage = bed_usage(model.bed);
    assert_int_equal(usage.free_range_count, usage.block_count);
    bed_destroy(model.bed);
}

static void allocations_are_aligned_apart_and_counted(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 60; seed++)
        run_seed(seed);
}

static void a_large_alignment_leaves_smaller_allocations_side_by_side(void **state)
{
    (void)state;
    struct bed *bed =
        bed_create((struct pool_settings){.general_purpose = true, .large_alignment = 64 * KIB});
    struct range *ranges[20];
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++) {
        ranges[i] = bed_allocate(bed, 9 * KIB);
        assert_int_equal(ranges[i]->offset, i * 9 * KIB);
    }
    struct range *large = bed_allocate(bed, 64 * KIB);
    assert_int_equal(large->offset, 192 * KIB);
    bed_free(bed, large);
    for (size_t i = 0; i < sizeof ranges / sizeof *ranges; i++)
        bed_free(bed, ranges[i]);
    bed_destroy(bed);
}

static bool has_room(const struct block *block, uint64_t span, uint64_t alignment)
{
    uint64_t start = 0;
    for (const struct range *range = block->first; range; range = range->after) {
        if (range_is_live(range))
            start = range->offset + range->span;
        else if (align_up(start, alignment) + span <= range->offset + range->span)
            return true;
    }
    return false;
}

static void a_full_pool_fails_only_if_nothing_fits(void **state)
{
    (void)state;
    struct bed *bed = bed_create((struct pool_settings){.block_size = MIB,
                                                        .fixed_block_size = true,
                                                        .max_blocks = 1,
                                                        .general_purpose = true,
                                                        .ceiling = 16 * KIB});
    const struct block *block = bed_allocate(bed, 64)->block;
    struct range *live[CAPACITY] = {0};
    uint64_t random = 1;
    uint32_t failures = 0;
    for (uint32_t step = 0; step < 20000; step++) {
        struct range **slot = &live[bed_random(&random, CAPACITY)];
        if (*slot)
            bed_free(bed, *slot);
        uint64_t size = bed_random_size(&random, 16);
        uint64_t span = pool_span(bed->pool, size);
        uint64_t alignment = pool_alignment(bed->pool, span);
        bool fits = has_room(block, pool_round_to_pages(bed->pool, span, alignment), alignment);
        *slot = bed_try(bed, (struct pool_request){.size = size});
        assert_int_equal(*slot != NULL, fits);
        failures += !fits;
    }
    assert_in_range(failures, 100, 10000);
    bed_destroy(bed);
}

static void the_integrity_check_sees_damage(void **state)
{
    (void)state;
    struct bed *bed = bed_create((struct pool_settings){0});
    struct range *range = bed_allocate(bed, 1000);
    uint64_t *figures[] = {&range->offset, &range->span, &range->size, &range->after->span,
                           &range->block->taken_bytes};
    for (size_t i = 0; i < sizeof figures / sizeof *figures; i++) {
        *figures[i] += 256;
        assert_non_null(integrity_check(&bed->allocator));
        *figures[i] -= 256;
    }
    bed_destroy(bed);
}

struct exchange {
    struct bed *bed;
    _Atomic(struct range *) slots[CAPACITY];
    _Atomic uint64_t seeds;
    atomic_uint failures;
};

static void *replace_at_random(void *context)
{
    struct exchange *exchange = context;
    uint64_t random = ++exchange->seeds;
    for (uint32_t step = 0; step < 50000; step++) {
        struct range *range =
            bed_try(exchange->bed, (struct pool_request){.size = bed_random_size(&random, 18)});
        exchange->failures += !range;
        range = atomic_exchange(&exchange->slots[bed_random(&random, CAPACITY)], range);
        if (range)
            bed_free(exchange->bed, range);
    }
    return NULL;
}

static void threads_free_each_others_allocations(void **state)
{
    (void)state;
    struct exchange exchange = {.bed = bed_create((struct pool_settings){.general_purpose = true})};
    pthread_t threads[4];
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, replace_at_random, &exchange), 0);
    for (size_t i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(exchange.failures, 0);
    struct usage usage = bed_usage(exchange.bed);
    assert_int_equal(usage.live_count, CAPACITY);
    assert_int_equal(usage.served, 4 * 50000);
    bed_destroy(exchange.bed);
}

static void *churn_until_split(void *context)
{
    struct bed *bed = context;
    while (!atomic_load(&bed->pool->has_many_lanes))
        bed_free(bed, bed_try(bed, (struct pool_request){.size = KIB}));
    return NULL;
}

// The clock stands still, so this takes a number of collisions and no particular speed.
static void threads_that_keep_colliding_get_lanes_of_their_own(void **state)
{
    (void)state;
    struct bed *bed = bed_create((struct pool_settings){.general_purpose = true});
    pthread_t threads[3];
    for (size_t i = 0; i < 3; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, churn_until_split, bed), 0);
    for (size_t i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
    assert_int_equal(bed_usage(bed).live_count, 0);
    bed_destroy(bed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(allocations_are_aligned_apart_and_counted),
        cmocka_unit_test(a_large_alignment_leaves_smaller_allocations_side_by_side),
        cmocka_unit_test(a_full_pool_fails_only_if_nothing_fits),
        cmocka_unit_test(the_integrity_check_sees_damage),
        cmocka_unit_test(threads_free_each_others_allocations),
        cmocka_unit_test(threads_that_keep_colliding_get_lanes_of_their_own),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
