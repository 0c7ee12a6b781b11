// Linear pools, against models that predict every offset.
#include "tests/unit/bed.h"

#define BLOCK (64 * KIB)
#define UNIT 256
#define CAPACITY (BLOCK / UNIT)
#define NO_ROOM UINT64_MAX

static struct bed *create_linear(uint32_t max_blocks)
{
    return bed_create((struct pool_settings){
        .block_size = BLOCK, .fixed_block_size = true, .linear = true, .max_blocks = max_blocks});
}

static uint64_t end_of(const struct range *range)
{
    return range->offset + range->size;
}

static struct range *expect_at(struct bed *bed, struct pool_request request, uint64_t offset)
{
    struct range *range = bed_try(bed, request);
    assert_int_equal(range ? range->offset : NO_ROOM, offset);
    return range;
}

static uint64_t next_in_ring(const struct range *oldest, const struct range *newest, uint64_t size)
{
    if (newest->offset < oldest->offset)
        return end_of(newest) + size <= oldest->offset ? end_of(newest) : NO_ROOM;
    if (end_of(newest) + size <= BLOCK)
        return end_of(newest);
    return size <= oldest->offset ? 0 : NO_ROOM;
}

static void a_ring_wraps_and_drains(void **state)
{
    (void)state;
    uint32_t wraps = 0, drains = 0, refusals = 0;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        struct bed *bed = create_linear(1);
        struct range *ring[CAPACITY];
        uint64_t random = seed, head = 0, tail = 0;
        for (uint32_t step = 0; step < 3000; step++) {
            if (head < tail && bed_random(&random, 10) < (step / 100 % 2 ? 7U : 3U)) {
                // Now and then the newest goes first, as from a stack.
                bed_free(bed, ring[(bed_random(&random, 8) ? head++ : --tail) % CAPACITY]);
                drains += head == tail;
                continue;
            }
            uint64_t size = UNIT * (1 + bed_random(&random, 4 * seed));
            uint64_t offset =
                head == tail ? 0 : next_in_ring(ring[head % CAPACITY], ring[(tail - 1) % CAPACITY], size);
            wraps += head < tail && offset == 0;
            struct range *range = expect_at(bed, (struct pool_request){.size = size}, offset);
            if (range)
                ring[tail++ % CAPACITY] = range;
            refusals += !range;
        }
        bed_check(bed);
        while (head < tail)
            bed_free(bed, ring[head++ % CAPACITY]);
        expect_at(bed, (struct pool_request){.size = BLOCK}, 0);
        bed_destroy(bed);
    }
    assert_true(wraps > 100 && drains > 100 && refusals > 100);
}

static void a_ring_does_not_wrap_twice(void **state)
{
    (void)state;
    struct bed *bed = create_linear(1);
    struct range *oldest = expect_at(bed, (struct pool_request){.size = BLOCK / 2}, 0);
    expect_at(bed, (struct pool_request){.size = BLOCK / 2}, BLOCK / 2);
    bed_free(bed, oldest);
    struct range *front = expect_at(bed, (struct pool_request){.size = BLOCK / 4}, 0);
    expect_at(bed, (struct pool_request){.size = BLOCK / 4}, BLOCK / 4);
    bed_free(bed, front);
    expect_at(bed, (struct pool_request){.size = UNIT}, NO_ROOM);
    bed_destroy(bed);
}

static void two_stacks_grow_towards_each_other(void **state)
{
    (void)state;
    struct bed *bed = create_linear(1);
    struct range *stacks[2][CAPACITY];
    uint32_t depths[2] = {0}, refusals = 0;
    uint64_t random = 1;
    for (uint32_t step = 0; step < 30000; step++) {
        bool upper = bed_random(&random, 2);
        if (depths[upper] > 0 && bed_random(&random, 10) < (step / 200 % 2 ? 7U : 3U)) {
            bed_free(bed, stacks[upper][--depths[upper]]);
            continue;
        }
        uint64_t low = depths[0] ? end_of(stacks[0][depths[0] - 1]) : 0;
        uint64_t high = depths[1] ? stacks[1][depths[1] - 1]->offset : BLOCK;
        uint64_t size = UNIT * (1 + bed_random(&random, 16));
        uint64_t offset = upper ? high - size : low;
        struct range *range = expect_at(bed, (struct pool_request){.size = size, .upper = upper},
                                        size <= high - low ? offset : NO_ROOM);
        if (range)
            stacks[upper][depths[upper]++] = range;
        refusals += !range;
    }
    assert_true(refusals > 100);
    bed_destroy(bed);
}

static void a_hole_is_not_reused_until_all_after_it_is_free(void **state)
{
    (void)state;
    struct bed *bed = create_linear(0);
    struct range *ranges[4];
    for (uint64_t i = 0; i < 3; i++)
        ranges[i] = expect_at(bed, (struct pool_request){.size = KIB}, i * KIB);
    bed_free(bed, ranges[1]);
    ranges[3] = expect_at(bed, (struct pool_request){.size = KIB}, 3 * KIB);
    bed_free(bed, ranges[2]);
    bed_free(bed, ranges[3]);
    expect_at(bed, (struct pool_request){.size = KIB}, KIB);
    assert_ptr_not_equal(expect_at(bed, (struct pool_request){.size = BLOCK - KIB}, 0)->block,
                         ranges[0]->block);
    bed_destroy(bed);
}

static void frees_in_any_order_drain_the_pool(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 20; seed++) {
        struct bed *bed = create_linear(1);
        struct range *live[40] = {0};
        uint64_t random = seed;
        for (uint32_t step = 0; step < 2000; step++) {
            struct range **slot = &live[bed_random(&random, 2 * seed)];
            if (*slot)
                bed_free(bed, *slot);
            *slot = bed_try(bed, (struct pool_request){.size = bed_random_size(&random, 13),
                                                       .upper = seed % 2 && bed_random(&random, 4) == 0});
            bed_check(bed);
        }
        for (size_t i = 0; i < 40; i++)
            if (live[i])
                bed_free(bed, live[i]);
        expect_at(bed, (struct pool_request){.size = BLOCK}, 0);
        bed_destroy(bed);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_ring_wraps_and_drains),
        cmocka_unit_test(a_ring_does_not_wrap_twice),
        cmocka_unit_test(two_stacks_grow_towards_each_other),
        cmocka_unit_test(a_hole_is_not_reused_until_all_after_it_is_free),
        cmocka_unit_test(frees_in_any_order_drain_the_pool),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
