// What the driver holds for an engine on VMA under take_over, against its live bytes and against VMA alone.
#include <inttypes.h>

#include "tests/drivers/engine.h"

#define GAMES 5 // the benchmark plays them all, with many seeds

static void expect_within_bounds(struct engine_game game, uint64_t seed)
{
    game.options.seed = seed;
    struct engine_footprint alone = engine_play(&game, NULL), ours = engine_play(&game, ENGINE_TAKE_OVER);
    const char *miss = engine_find_miss(&ours, &alone);
    if (miss)
        fail_msg("%s, seed %" PRIu64 ": more than %s. KiB held and live: %" PRIu64 " and %" PRIu64
                 " at the peak, %" PRIu64 " and %" PRIu64 " at the end",
                 game.name, seed, miss, ours.peak_held / KIB, ours.peak_live / KIB, ours.held / KIB,
                 ours.live / KIB);
}

static void the_driver_holds_little_more_than_is_live(void **state)
{
    (void)state;
    for (size_t i = 0; i < GAMES; i++)
        expect_within_bounds(engine_games[i], 1 + i);
}

static void so_it_does_if_every_mesh_is_mapped(void **state)
{
    (void)state;
    struct engine_game game = engine_games[0];
    game.options.mapped_buffers = true;
    expect_within_bounds(game, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_driver_holds_little_more_than_is_live),
        cmocka_unit_test(so_it_does_if_every_mesh_is_mapped),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
