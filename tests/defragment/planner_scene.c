#include "tests/defragment/planner_scene.h"

#include <stdlib.h>

#include "allocator/integrity.h"

static status acquire(void *context, struct block *block, const void *request)
{
    (void)request;
    block->backing = context;
    return STATUS_OK;
}

static void release(void *context, struct block *block, const void *request)
{
    (void)context, (void)block, (void)request;
}

static void reclaim(void *context)
{
    (void)context;
}

static uint64_t frozen_clock(void)
{
    return 1000000;
}

static void *counted_allocate(void *context, size_t size, size_t alignment)
{
    struct scene *scene = context;
    if (scene->host_failure_in > 0 && --scene->host_failure_in == 0)
        return NULL;
    scene->host_allocations++;
    return aligned_alloc(alignment, (size_t)align_up(size, alignment));
}

static void counted_release(void *context, void *memory)
{
    ((struct scene *)context)->host_allocations -= memory != NULL;
    free(memory);
}

struct scene *scene_create(uint64_t seed, struct pool_settings settings)
{
    struct scene *scene = calloc(1, sizeof *scene);
    if (!scene)
        abort();
    scene->random_state = seed;
    scene->budget = (struct budget){.limit = UINT64_MAX, .tally = &scene->tally};
    scene->allocator.host = (struct host_memory){counted_allocate, counted_release, scene};
    scene->allocator.source = (struct block_source){
        .acquire = acquire, .release = release, .reclaim = reclaim, .milliseconds = frozen_clock};
    scene->allocator.type_count = 1;
    scene->allocator.budgets = &scene->budget;
    settings.general_purpose = !settings.fixed_block_size;
    settings.block_size = settings.block_size ? settings.block_size : 64 * MIB;
    settings.quantum = max_u64(settings.quantum, POOL_MIN_QUANTUM);
    settings.page = max_u64(settings.page, POOL_MIN_CEILING);
    settings.ceiling = max_u64(settings.ceiling, settings.page);
    assert_int_equal(pool_create(&scene->allocator, &settings, &scene->pool), STATUS_OK);
    return scene;
}

void scene_destroy(struct scene *scene)
{
    scene_check(scene);
    allocator_finish(&scene->allocator);
    assert_int_equal(scene->host_allocations, 0);
    assert_int_equal(scene->tally.held, 0);
    free(scene);
}

uint64_t random_below(uint64_t *state, uint64_t bound)
{
    *state = *state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (*state >> 24) % bound;
}

struct range *scene_add(struct scene *scene, uint64_t size, uint64_t alignment)
{
    assert_true(scene->count < SCENE_CAPACITY);
    struct pool_request request = {.size = size, .alignment = alignment};
    assert_int_equal(pool_allocate(scene->pool, &request, &scene->ranges[scene->count]), STATUS_OK);
    return scene->ranges[scene->count++];
}

void scene_free(struct scene *scene, const struct range *range)
{
    uint32_t i = 0;
    while (scene->ranges[i] != range)
        i++;
    pool_free(&scene->allocator, scene->ranges[i], NULL);
    scene->ranges[i] = scene->ranges[--scene->count];
}

void scene_fragment(struct scene *scene, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        uint64_t low = UINT64_C(256) << random_below(&scene->random_state, 11);
        scene_add(scene, low + random_below(&scene->random_state, low), i % 97 ? 0 : 16 * KIB);
    }
    for (uint32_t i = 0; i < count * 7 / 10; i++)
        scene_free(scene, scene->ranges[random_below(&scene->random_state, scene->count)]);
}

uint64_t scene_live_bytes(const struct scene *scene)
{
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < scene->count; i++)
        bytes += scene->ranges[i]->size;
    return bytes;
}

void scene_check(struct scene *scene)
{
    const char *fault = integrity_check(&scene->allocator);
    if (fault)
        fail_msg("%s", fault);
    uint64_t live_count = 0;
    for (uint32_t i = 0; i < POOL_MAX_LANES; i++)
        live_count += scene->pool->lanes[i] ? scene->pool->lanes[i]->live_count : 0;
    assert_int_equal(live_count, scene->count);
    for (uint32_t i = 0; i < scene->count; i++) {
        const struct range *range = scene->ranges[i];
        assert_int_equal(range->state, RANGE_LIVE);
        assert_int_equal(range->offset % (UINT64_C(1) << range->alignment_log2), 0);
    }
}

struct planner *scene_planner(struct scene *scene, struct planner_settings settings)
{
    struct planner *planner = NULL;
    assert_int_equal(planner_create(&scene->allocator, &scene->pool, 1, &settings, &planner), STATUS_OK);
    return planner;
}

uint32_t scene_pass(struct scene *scene, struct planner *planner, const struct planner_settings *settings,
                    enum move_outcome outcome)
{
    static struct range places[SCENE_CAPACITY]; // where each source must end up
    struct move *moves = NULL;
    uint32_t count = 0;
    uint64_t bytes = 0;
    uint64_t acquired = scene->pool->blocks_acquired;
    assert_int_equal(planner_begin_pass(planner, &moves, &count), STATUS_OK);
    assert_true(count <= scene->count);
    for (uint32_t i = 0; i < count; i++) {
        const struct range *place = outcome == MOVE_COMMITTED ? moves[i].destination : moves[i].source;
        assert_int_equal(moves[i].source->size, moves[i].destination->size);
        assert_true(!settings->may_move || settings->may_move(settings->context, moves[i].source));
        places[i].block = place->block;
        places[i].offset = place->offset;
        bytes += place->size;
        if (outcome == MOVE_COMMITTED)
            assert_true(move_commit(&moves[i]));
        else
            moves[i].outcome = outcome;
    }
    assert_true(!settings->max_moves || count <= settings->max_moves);
    assert_true(!settings->max_bytes || bytes <= settings->max_bytes ||
                (count == 1 && settings->oversized_moves_alone));
    planner_end_pass(planner);
    for (uint32_t i = 0; i < count; i++) {
        assert_ptr_equal(moves[i].source->block, places[i].block);
        assert_int_equal(moves[i].source->offset, places[i].offset);
    }
    assert_int_equal(scene->pool->blocks_acquired, acquired);
    return count;
}

struct planner_totals scene_defragment(struct scene *scene, struct planner_settings settings)
{
    struct planner *planner = scene_planner(scene, settings);
    uint64_t held = scene->tally.held;
    while (scene_pass(scene, planner, &settings, MOVE_COMMITTED) > 0)
        continue;
    struct planner_totals totals = planner_totals(planner);
    assert_int_equal(totals.released_bytes, held - scene->tally.held);
    planner_destroy(planner);
    scene_check(scene);
    return totals;
}
