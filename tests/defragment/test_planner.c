// Seeded properties of the defragmentation planner, without a driver.
#include <pthread.h>
#include <threads.h>

#include "tests/defragment/planner_scene.h"

#define TEST(name) static void name(void **state __attribute__((unused)))

static const struct pool_settings megabyte_blocks = {.block_size = MIB, .fixed_block_size = true};

static struct scene *fragmented_scene(uint64_t seed)
{
    struct scene *scene = scene_create(seed, (struct pool_settings){0});
    scene_fragment(scene, 3000);
    return scene;
}

// Blocks of 1 MiB, each left with its first `kept[i]` of 16 allocations.
static struct scene *scene_of_blocks(struct pool_settings settings, const uint32_t *kept, uint32_t count)
{
    struct scene *scene = scene_create(1, settings);
    for (uint32_t i = 0; i < 16 * count; i++)
        scene_add(scene, 64 * KIB, 0);
    for (uint32_t i = 16 * count; i-- > 0;)
        if (i % 16 >= kept[i / 16])
            scene_free(scene, scene->ranges[i]);
    return scene;
}

TEST(each_algorithm_packs_as_it_promises_and_then_rests)
{
    // One block that cannot quite be emptied is 7% of these scenes.
    const uint64_t percent_held[] = {[PLANNER_FAST] = 120, [PLANNER_BALANCED] = 110, [PLANNER_FULL] = 108};
    for (uint64_t seed = 0; seed < 18; seed++) {
        struct scene *scene = fragmented_scene(seed);
        struct planner_settings settings = {.algorithm = seed % 3, .max_moves = seed % 2 ? 40 : 0};
        uint64_t live = scene_live_bytes(scene);
        assert_true(scene_defragment(scene, settings).moved_bytes < live);
        assert_true(100 * scene->tally.held <= percent_held[settings.algorithm] * live);
        if (settings.algorithm != PLANNER_FULL)
            assert_int_equal(scene_defragment(scene, settings).moved_count, 0);
        scene_destroy(scene);
    }
}

static bool unless_marked(void *context, const struct range *range)
{
    (void)context;
    return !range->marks;
}

static bool stop_at_random(void *context)
{
    return random_below(context, 20) == 0;
}

// It must come to rest without a planner's own bound on offers to end it.
TEST(a_new_planner_for_each_pass_comes_to_rest_under_any_settings)
{
    for (uint64_t seed = 0; seed < 150; seed++) {
        uint64_t random = seed;
        struct pool_settings pool = {
            .block_size = MIB << random_below(&random, 5),
            .fixed_block_size = random_below(&random, 2),
            .page = UINT64_C(256) << random_below(&random, 9),
            .ceiling = UINT64_C(256) << random_below(&random, 9),
            .margin = 16 * random_below(&random, 2),
        };
        struct scene *scene = scene_create(seed, pool);
        scene_fragment(scene, 600);
        for (uint64_t i = random_below(&random, 6); i > 0; i--)
            scene->ranges[i]->marks = 1;
        struct planner_settings settings = {
            .algorithm = seed % 3,
            .max_moves = (uint32_t)random_below(&random, 30),
            .max_bytes = random_below(&random, 4) * 450 * KIB,
            .oversized_moves_alone = random_below(&random, 2),
            .find_pins_first = random_below(&random, 2),
            .context = &random,
            .may_move = random_below(&random, 2) ? unless_marked : NULL,
            .should_stop = random_below(&random, 4) ? NULL : stop_at_random,
        };
        uint64_t held = scene->tally.held;
        for (uint32_t moved = 1, total = 0; moved > 0; total += moved) {
            if (total > 8 * scene->count)
                fail_msg("seed %d does not come to rest", (int)seed);
            struct planner *planner = scene_planner(scene, settings);
            moved = scene_pass(scene, planner, &settings, MOVE_COMMITTED);
            planner_destroy(planner);
        }
        assert_true(scene->tally.held <= held);
        scene_destroy(scene);
    }
}

TEST(it_ends_when_no_move_is_made)
{
    for (uint64_t seed = 0; seed < 12; seed++) {
        struct scene *scene = fragmented_scene(seed);
        struct planner_settings settings = {.algorithm = seed % 3, .max_moves = seed % 2 ? 25 : 0};
        struct planner *planner = scene_planner(scene, settings);
        uint32_t passes = 0;
        while (scene_pass(scene, planner, &settings, seed < 6 ? MOVE_REFUSED : MOVE_POSTPONED) > 0)
            assert_true(++passes <= (seed < 6 ? scene->pool->block_count : 4 * scene->count));
        assert_true(passes > 0);
        assert_int_equal(planner_totals(planner).moved_count, 0);
        planner_destroy(planner);
        assert_true(scene_defragment(scene, settings).released_blocks > 0);
        scene_destroy(scene);
    }
}

TEST(a_refusal_is_remembered_by_the_next_limited_planner)
{
    struct scene *scene = scene_of_blocks(megabyte_blocks, (uint32_t[]){1, 2, 9}, 3);
    struct planner_settings settings = {.algorithm = PLANNER_FAST, .max_moves = 1};
    struct planner *planner = scene_planner(scene, settings);
    assert_int_equal(scene_pass(scene, planner, &settings, MOVE_REFUSED), 1);
    planner_destroy(planner);
    scene_defragment(scene, settings);
    assert_int_equal(scene->pool->block_count, 1);
    assert_int_equal(scene->ranges[0]->block->id, 0);
    scene_destroy(scene);
}

TEST(the_emptiest_block_that_is_not_pinned_goes_first)
{
    struct scene *scene = scene_of_blocks(megabyte_blocks, (uint32_t[]){2, 9, 3, 8, 7}, 5);
    scene->ranges[1]->marks = 1;
    struct planner_settings settings = {.algorithm = PLANNER_FAST, .max_moves = 3, .may_move = unless_marked};
    struct planner *planner = scene_planner(scene, settings);
    assert_int_equal(scene_pass(scene, planner, &settings, MOVE_COMMITTED), 3);
    assert_int_equal(planner_totals(planner).released_blocks, 1);
    assert_int_equal(scene->ranges[0]->block->id, 0);
    planner_destroy(planner);
    scene_destroy(scene);
}

TEST(an_exact_fit_is_found_and_the_minimum_is_kept)
{
    for (uint32_t minimum = 0; minimum <= 3; minimum += 3) {
        struct pool_settings pool = megabyte_blocks;
        pool.min_blocks = minimum;
        struct scene *scene = scene_of_blocks(pool, (uint32_t[]){8, 8, 8, 8}, 4);
        scene_defragment(scene, (struct planner_settings){.algorithm = PLANNER_FAST});
        assert_int_equal(scene->pool->block_count, minimum ? 3 : 2);
        scene_destroy(scene);
    }
}

TEST(the_free_space_of_a_single_block_is_joined_up)
{
    for (enum planner_algorithm algorithm = PLANNER_BALANCED; algorithm <= PLANNER_FULL; algorithm++) {
        struct scene *scene = scene_of_blocks(megabyte_blocks, (uint32_t[]){16}, 1);
        for (uint32_t i = 16; i > 0; i -= 2)
            scene_free(scene, scene->ranges[i - 2]);
        assert_int_equal(
            scene_defragment(scene, (struct planner_settings){.algorithm = algorithm}).moved_count, 4);
        assert_int_equal(scene_add(scene, 512 * KIB, 0)->block->id, 0);
        scene_destroy(scene);
    }
}

TEST(at_the_limit_a_pass_takes_no_room_away_but_its_destinations)
{
    struct scene *scene = scene_of_blocks(megabyte_blocks, (uint32_t[]){4, 12}, 2);
    scene->budget.limit = scene->tally.held;
    struct planner *planner = scene_planner(scene, (struct planner_settings){0});
    struct move *moves = NULL;
    uint32_t count = 0;
    assert_int_equal(planner_begin_pass(planner, &moves, &count), STATUS_OK);
    assert_int_equal(count, 4);
    for (uint32_t i = 0; i < 12; i++)
        scene_add(scene, 64 * KIB, 0);
    planner_destroy(planner);
    scene_destroy(scene);
}

TEST(freeing_either_end_cancels_a_move_and_keeps_the_place_until_the_pass_ends)
{
    struct scene *scene = fragmented_scene(3);
    struct planner *planner = scene_planner(scene, (struct planner_settings){0});
    struct move *moves = NULL;
    uint32_t count = 0;
    assert_int_equal(planner_begin_pass(planner, &moves, &count), STATUS_OK);
    uint64_t expected = 0;
    for (uint32_t i = 0; i < count; i++) {
        const struct range *source = moves[i].source;
        uint64_t size = source->size;
        expected += i % 4 == 0;
        if (i & 1)
            scene_free(scene, source);
        if (i & 2)
            pool_free(&scene->allocator, moves[i].destination, NULL);
        assert_int_equal(move_commit(&moves[i]), i % 4 == 0);
        assert_ptr_not_equal(scene_add(scene, size, 0), source);
    }
    planner_end_pass(planner);
    assert_int_equal(planner_totals(planner).moved_count, expected);
    planner_destroy(planner);
    scene_destroy(scene);
}

TEST(a_pool_has_one_planner_at_a_time)
{
    struct scene *scene = fragmented_scene(1);
    struct planner *first = scene_planner(scene, (struct planner_settings){0});
    struct planner *second = NULL;
    for (int i = 0; i < 2; i++)
        assert_int_equal(
            planner_create(&scene->allocator, &scene->pool, 1, &(struct planner_settings){0}, &second),
            STATUS_BUSY);
    planner_destroy(first);
    planner_destroy(scene_planner(scene, (struct planner_settings){0}));
    scene_destroy(scene);
}

TEST(each_host_allocation_may_fail)
{
    int failures = 0;
    for (int nth = 1; nth <= 16; nth++) {
        struct scene *scene = fragmented_scene(5);
        struct planner_settings settings = {.algorithm = PLANNER_FULL, .max_moves = nth % 2 ? 0 : 500};
        struct planner *planner = scene_planner(scene, settings);
        struct move *moves = NULL;
        uint32_t count = 0;
        scene->host_failure_in = (nth + 1) / 2;
        status result = planner_begin_pass(planner, &moves, &count);
        assert_int_equal(result, scene->host_failure_in ? STATUS_OK : STATUS_NO_HOST_MEMORY);
        scene->host_failure_in = 0;
        if (result == STATUS_OK)
            planner_end_pass(planner);
        failures += result != STATUS_OK;
        scene_check(scene);
        while (scene_pass(scene, planner, &settings, MOVE_COMMITTED) > 0)
            continue;
        assert_true(10 * scene->tally.held < 11 * scene_live_bytes(scene));
        planner_destroy(planner);
        scene_destroy(scene);
    }
    assert_true(failures >= 6);
}

struct churn {
    struct scene *scene;
    uint64_t random;
    atomic_uint *running;
    bool failed;
};

static void *churn(void *argument)
{
    struct churn *self = argument;
    struct range *ranges[300] = {0};
    for (uint32_t i = 0; i < 30000; i++) {
        bool filling = i / 1500 % 2 == 0 && i < 29000;
        struct range **slot = &ranges[i < 29000 ? random_below(&self->random, 300) : i % 300];
        if (*slot)
            pool_free(&self->scene->allocator, *slot, NULL);
        *slot = NULL;
        struct pool_request request = {.size = 1 + random_below(&self->random, 100 * KIB)};
        self->failed |= filling && pool_allocate(self->scene->pool, &request, slot) != STATUS_OK;
    }
    --*self->running;
    return NULL;
}

TEST(other_threads_allocate_and_free_anything_in_any_lane)
{
    struct scene *scene = fragmented_scene(8);
    // Swapping the first lane for a new one spreads the scene over two, without waiting for contention.
    scene->pool->lanes[1] = scene->pool->lanes[0];
    scene->pool->lanes[0] = lane_create(&scene->allocator, scene->pool, true, false);
    scene_fragment(scene, 1000);
    uint64_t held_before = scene->tally.held;
    atomic_uint running = 3;
    struct churn churns[3];
    pthread_t threads[3];
    for (uint32_t i = 0; i < 3; i++) {
        churns[i] = (struct churn){.scene = scene, .random = i, .running = &running};
        assert_int_equal(pthread_create(&threads[i], NULL, churn, &churns[i]), 0);
    }
    for (uint32_t round = 0; running > 0; round++) {
        struct planner *planner = scene_planner(
            scene, (struct planner_settings){.algorithm = round % 3, .max_moves = round % 2 * 20});
        struct move *moves = NULL;
        for (uint32_t count = 1; count > 0; planner_end_pass(planner)) {
            assert_int_equal(planner_begin_pass(planner, &moves, &count), STATUS_OK);
            for (uint32_t i = 0; i < count; i++)
                move_commit(&moves[i]);
        }
        planner_destroy(planner);
        thrd_sleep(&(struct timespec){.tv_nsec = 100000}, NULL);
    }
    for (uint32_t i = 0; i < 3; i++) {
        pthread_join(threads[i], NULL);
        assert_false(churns[i].failed);
    }
    scene_defragment(scene, (struct planner_settings){.algorithm = PLANNER_BALANCED});
    assert_true(scene->tally.held < held_before / 2);
    scene_destroy(scene);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_algorithm_packs_as_it_promises_and_then_rests),
        cmocka_unit_test(a_new_planner_for_each_pass_comes_to_rest_under_any_settings),
        cmocka_unit_test(it_ends_when_no_move_is_made),
        cmocka_unit_test(a_refusal_is_remembered_by_the_next_limited_planner),
        cmocka_unit_test(the_emptiest_block_that_is_not_pinned_goes_first),
        cmocka_unit_test(an_exact_fit_is_found_and_the_minimum_is_kept),
        cmocka_unit_test(the_free_space_of_a_single_block_is_joined_up),
        cmocka_unit_test(at_the_limit_a_pass_takes_no_room_away_but_its_destinations),
        cmocka_unit_test(freeing_either_end_cancels_a_move_and_keeps_the_place_until_the_pass_ends),
        cmocka_unit_test(a_pool_has_one_planner_at_a_time),
        cmocka_unit_test(each_host_allocation_may_fail),
        cmocka_unit_test(other_threads_allocate_and_free_anything_in_any_lane),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
