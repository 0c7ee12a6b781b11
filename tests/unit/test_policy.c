// When a pool takes blocks from the driver, how large they are, and when it gives them back.
#include "allocator/growth.h"
#include "allocator/retention.h"
#include "tests/unit/bed.h"

static struct bed *create_default(void)
{
    return bed_create((struct pool_settings){.general_purpose = true});
}

static void blocks_start_small_and_grow_to_the_block_size(void **state)
{
    (void)state;
    struct bed *bed = create_default();
    assert_int_equal(bed->driver_calls, 0);
    assert_true(bed_allocate(bed, 64 * KIB)->block->size <= MIB);
    uint64_t largest = 0;
    for (uint32_t i = 0; i < 16384; i++)
        largest = max_u64(largest, bed_allocate(bed, 64 * KIB)->block->size);
    assert_int_equal(largest, 64 * MIB);
    assert_in_range(bed->driver_calls, 1, 100);
    bed_destroy(bed);
}

static void a_refused_block_is_tried_again_smaller(void **state)
{
    (void)state;
    static const status refusals[] = {STATUS_NO_DEVICE_MEMORY, STATUS_NO_HOST_MEMORY};
    for (size_t i = 0; i < sizeof refusals / sizeof *refusals; i++) {
        struct bed *bed = create_default();
        bed->largest_block = 100 * KIB;
        bed->refusal = refusals[i];
        assert_in_range(bed_allocate(bed, KIB)->block->size, 50 * KIB, 100 * KIB);
        struct range *range = NULL;
        assert_int_equal(pool_allocate(bed->pool, &(struct pool_request){.size = 101 * KIB}, &range),
                         refusals[i]);
        bed_destroy(bed);
    }
}

static void a_limit_can_be_used_to_the_last_byte(void **state)
{
    (void)state;
    struct bed *bed = create_default();
    bed->budget.limit = 20 * MIB;
    uint64_t count = 0;
    while (bed_try(bed, (struct pool_request){.size = 4 * KIB}))
        count++;
    assert_int_equal(count * 4 * KIB, bed->budget.limit);
    assert_true(bed->driver_calls < 20);
    bed_destroy(bed);
}

static void a_periodic_load_stops_calling_the_driver(void **state)
{
    (void)state;
    static const uint64_t sizes[] = {KIB, 100 * KIB, 3 * MIB, 20 * MIB};
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++) {
        struct bed *bed = create_default();
        for (uint32_t frame = 0; frame < 400; frame++) {
            if (frame == 20)
                bed->driver_calls = 0;
            struct range *ranges[50];
            size_t count = frame % 2 ? 50 : 5;
            for (size_t j = 0; j < count; j++)
                ranges[j] = bed_allocate(bed, sizes[i]);
            for (size_t j = 0; j < count; j++)
                bed_free(bed, ranges[j]);
            bed_milliseconds += 16;
        }
        assert_int_equal(bed->driver_calls, 0);
        bed_destroy(bed);
    }
}

static void any_repeated_frame_stops_calling_the_driver(void **state)
{
    (void)state;
    for (uint64_t seed = 1; seed <= 400; seed++) {
        bool fine = seed > 300;
        uint32_t warm_up = fine ? 60 : 30;
        struct bed *bed = bed_create((struct pool_settings){.general_purpose = true, .fine_blocks = fine});
        for (uint32_t frame = 0; frame < warm_up + 30; frame++) {
            if (frame == warm_up)
                bed->driver_calls = 0;
            struct range *live[8] = {0};
            uint64_t random = seed;
            for (uint64_t step = 0; step < 2 + seed % 40; step++) {
                struct range **slot = &live[bed_random(&random, 1 + seed % 8)];
                if (*slot)
                    bed_free(bed, *slot);
                *slot = bed_allocate(bed, KIB * bed_random_size(&random, 15));
            }
            for (size_t i = 0; i < 8; i++)
                if (live[i])
                    bed_free(bed, live[i]);
            bed_milliseconds += 16;
        }
        if (bed->driver_calls > 0)
            fail_msg("seed %d still calls the driver", (int)seed);
        bed_destroy(bed);
    }
}

static void a_far_larger_load_is_not_taken_for_the_last_one_coming_back(void **state)
{
    (void)state;
    struct bed *bed = create_default();
    static struct range *ranges[1000];
    for (uint32_t count = 100; count <= 1000; count *= 10) {
        for (uint32_t i = 0; i < count; i++)
            ranges[i] = bed_allocate(bed, 256 * KIB);
        for (uint32_t i = 0; i < count; i++)
            bed_free(bed, ranges[i]);
    }
    assert_in_range(bed->driver_bytes, 0, RETENTION_BYTES);
    bed_destroy(bed);
}

static void resizing_render_targets_holds_little_more_than_the_peak(void **state)
{
    (void)state;
    struct bed *bed = create_default();
    uint64_t random = 1;
    for (uint32_t resize = 0; resize < 30; resize++) {
        uint64_t size = 4 * (640 + bed_random(&random, 2000)) * (480 + bed_random(&random, 1000));
        struct range *targets[4];
        for (size_t i = 0; i < 4; i++)
            targets[i] = bed_allocate(bed, size);
        bed_allocate(bed, bed_random_size(&random, 16));
        for (size_t i = 0; i < 4; i++)
            bed_free(bed, targets[i]);
    }
    struct usage usage = bed_usage(bed);
    assert_in_range(usage.peak_held_bytes, usage.peak_live_bytes, usage.peak_live_bytes * 13 / 10 + 4 * MIB);
    bed_destroy(bed);
}

static void empty_blocks_expire_and_make_way(void **state)
{
    (void)state;
    struct bed *bed = create_default();
    struct range *kept = bed_allocate(bed, KIB);
    uint64_t first_block = bed->driver_bytes;
    bed_free(bed, bed_allocate(bed, RETENTION_BYTES));
    bed_milliseconds += RETENTION_MILLISECONDS - 1;
    bed_free(bed, bed_allocate(bed, KIB));
    assert_true(bed->driver_bytes > first_block);
    bed_milliseconds += 1;
    bed_free(bed, bed_allocate(bed, KIB));
    assert_int_equal(bed->driver_bytes, first_block);

    bed_free(bed, kept);
    bed->budget.limit = 100 * MIB;
    assert_int_equal(pool_allocate_sole(bed->pool, 100 * MIB, NULL, &kept), STATUS_OK);
    bed_destroy(bed);
}

static void block_counts_are_kept(void **state)
{
    (void)state;
    struct bed *bed = bed_create((struct pool_settings){
        .block_size = MIB, .fixed_block_size = true, .min_blocks = 2, .max_blocks = 3});
    assert_int_equal(bed->driver_bytes, 2 * MIB);
    struct range *ranges[3];
    for (size_t i = 0; i < 3; i++)
        ranges[i] = bed_allocate(bed, MIB);
    assert_null(bed_try(bed, (struct pool_request){.size = 1}));
    for (size_t i = 0; i < 3; i++)
        bed_free(bed, ranges[i]);
    allocator_release_empty_blocks(&bed->allocator);
    assert_int_equal(bed->driver_bytes, 2 * MIB);
    bed_destroy(bed);
}

static uint64_t blocks_for_load(struct growth_precedent *precedent, uint64_t size, uint64_t count)
{
    struct bed *bed = bed_create((struct pool_settings){.general_purpose = true, .precedent = precedent});
    for (uint64_t i = 0; i < count; i++)
        bed_allocate(bed, size);
    uint64_t blocks = bed->driver_calls;
    bed_destroy(bed);
    return blocks;
}

static void only_a_repeated_load_skips_ahead(void **state)
{
    (void)state;
    struct growth_precedent precedent = {0};
    assert_true(blocks_for_load(&precedent, 64 * KIB, 256) > 4);
    assert_int_equal(blocks_for_load(&precedent, 64 * KIB, 256), 2);
    assert_int_equal(blocks_for_load(&precedent, 32 * KIB, 512), blocks_for_load(NULL, 32 * KIB, 512));
}

static void steady_churn_wastes_little(void **state)
{
    (void)state;
    static const struct {
        uint64_t ceiling, most_percent;
    } cases[] = {{256, 115}, {64 * KIB, 135}};
    static struct range *live[10000];
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct bed *bed =
            bed_create((struct pool_settings){.general_purpose = true, .ceiling = cases[i].ceiling});
        uint64_t random = 1;
        for (uint64_t step = 0; step < 300000; step++) {
            struct range **slot = &live[step < 10000 ? step : bed_random(&random, 10000)];
            if (step >= 10000)
                bed_free(bed, *slot);
            uint64_t low = UINT64_C(256) << bed_random(&random, 9);
            *slot = bed_allocate(bed, low + bed_random(&random, low));
        }
        struct usage usage = bed_usage(bed);
        assert_in_range(100 * usage.held_bytes / usage.live_bytes, 100, cases[i].most_percent - 1);
        bed_destroy(bed);
    }
}

static void a_host_failure_changes_nothing(void **state)
{
    (void)state;
    int failing = 1;
    for (bool failed = true; failed; failing++) {
        struct bed *bed = create_default();
        bed->host_failure_in = failing;
        uint64_t made = 0;
        for (uint32_t i = 0; i < 3000; i++) {
            struct range *range = NULL;
            status result = i % 1000
                                ? pool_allocate(bed->pool, &(struct pool_request){.size = 2 * KIB}, &range)
                                : pool_allocate_sole(bed->pool, MIB, NULL, &range);
            assert_true(result == STATUS_OK || result == STATUS_NO_HOST_MEMORY);
            made += result == STATUS_OK;
        }
        failed = bed->host_failure_in == 0;
        assert_in_range(made, 3000U - failed, 3000);
        assert_int_equal(bed_usage(bed).live_count, made);
        bed_destroy(bed);
    }
    assert_true(failing > 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(blocks_start_small_and_grow_to_the_block_size),
        cmocka_unit_test(a_refused_block_is_tried_again_smaller),
        cmocka_unit_test(a_limit_can_be_used_to_the_last_byte),
        cmocka_unit_test(a_periodic_load_stops_calling_the_driver),
        cmocka_unit_test(any_repeated_frame_stops_calling_the_driver),
        cmocka_unit_test(a_far_larger_load_is_not_taken_for_the_last_one_coming_back),
        cmocka_unit_test(resizing_render_targets_holds_little_more_than_the_peak),
        cmocka_unit_test(empty_blocks_expire_and_make_way),
        cmocka_unit_test(block_counts_are_kept),
        cmocka_unit_test(only_a_repeated_load_skips_ahead),
        cmocka_unit_test(steady_churn_wastes_little),
        cmocka_unit_test(a_host_failure_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
