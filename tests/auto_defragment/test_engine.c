// An engine on AMD's VMA library shrinks and then does nothing more: no frame, no wait, no replacement.
#include <inttypes.h>

#include "tests/drivers/engine.h"

// The usual size in this load.
#define ONE_BLOCK (4 * MIB)

static void with_take_over_it_ends_near_what_is_live(void **state)
{
    (void)state;
    struct engine_game game = {.options = {.seed = 1, .buffers_only = true},
                               .levels = {2500, 1500, 600},
                               .replacements = 2000,
                               .ends_on_arrival = true};
    struct engine_footprint end = engine_play(&game, "{\"take_over\": true, \"auto_defragment\": true}");
    print_message("%" PRIu64 " KiB held for %" PRIu64 " KiB live, after a peak of %" PRIu64 "\n",
                  end.held / KIB, end.live / KIB, end.peak_held / KIB);
    assert_in_range(end.held, end.live, end.live + end.live / 5 + ONE_BLOCK);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(with_take_over_it_ends_near_what_is_live)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
