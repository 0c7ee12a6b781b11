#include <stdlib.h>

#include "layer/features/statistics/timeline.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>

#include <cmocka.h>

static void a_peak_between_two_looks_shows_once(void **state)
{
    (void)state;
    struct timeline *timeline = timeline_create(1);
    assert_non_null(timeline);
    const struct usage_level after = {10, 20, .peak_live_bytes = 90, .peak_held_bytes = 100};
    timeline_record(timeline, 0, &after);
    timeline_record(timeline, 3 * timeline->interval, &after);

    const struct timeline_sample expected[] = {{90, 100}, {10, 20}, {10, 20}, {10, 20}};
    assert_int_equal(timeline->count, sizeof expected / sizeof *expected);
    assert_memory_equal(timeline->heaps[0].samples, expected, sizeof expected);
    free(timeline);
}

static void a_long_run_keeps_a_spike_at_its_time(void **state)
{
    (void)state;
    const uint64_t hour = 3600 * 1000, spike_at = 1230;
    struct timeline *timeline = timeline_create(2);
    assert_non_null(timeline);
    for (uint64_t now = 0; now <= hour; now += now < 5000 ? 10 : 5000) {
        uint64_t bytes = now == spike_at ? 500 : 7;
        timeline_record(timeline, now, (struct usage_level[]){{0}, {bytes, bytes, 0, 0}});
        uint64_t spike_index = spike_at / timeline->interval;
        assert_int_equal(timeline->count, now / timeline->interval + 1);
        for (uint32_t i = 0; i < timeline->count; i++)
            assert_int_equal(timeline->heaps[1].samples[i].live_bytes,
                             now >= spike_at && i == spike_index ? 500 : 7);
        // Otherwise the missed intervals after it would rightly repeat the spike.
        timeline_record(timeline, now, (struct usage_level[]){{0}, {7, 7, 0, 0}});
    }
    assert_in_range(timeline->count, TIMELINE_SAMPLES / 2, TIMELINE_SAMPLES);
    free(timeline);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_peak_between_two_looks_shows_once),
        cmocka_unit_test(a_long_run_keeps_a_spike_at_its_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
