#include "tests/bench/churn.h"

#include <stdlib.h>

#include "tests/bench/measure.h"

static uint32_t random_below(uint64_t *state, uint32_t bound)
{
    *state = *state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)((*state >> 32) * bound >> 32);
}

uint32_t churn_draw_size(uint64_t *random_state, uint32_t size_doublings)
{
    uint32_t low = 256U << random_below(random_state, size_doublings);
    return low + random_below(random_state, low);
}

struct churn churn_start(const struct contender *contender, struct churn_settings settings, uint64_t seed)
{
    struct churn churn = {
        .contender = contender,
        .settings = settings,
        .random_state = seed,
        .allocations = array_of(settings.live_count, sizeof *churn.allocations),
        .sizes = array_of(settings.live_count, sizeof *churn.sizes),
    };
    for (uint32_t i = 0; i < settings.live_count; i++) {
        churn.sizes[i] = churn_draw_size(&churn.random_state, settings.size_doublings);
        churn.allocations[i] = contender_allocate_with(contender, churn.sizes[i], settings.chain);
    }
    return churn;
}

void churn_finish(struct churn *churn)
{
    for (uint32_t i = 0; i < churn->settings.live_count; i++)
        contender_free(churn->contender, churn->allocations[i]);
    free(churn->allocations);
    free(churn->sizes);
    free(churn->steps);
}

void churn_draw(struct churn *churn, uint32_t step_count)
{
    free(churn->steps);
    churn->steps = array_of(step_count, sizeof *churn->steps);
    churn->step_count = step_count;
    for (struct churn_step *step = churn->steps; step < churn->steps + step_count; step++) {
        step->slot = random_below(&churn->random_state, churn->settings.live_count);
        step->size = churn_draw_size(&churn->random_state, churn->settings.size_doublings);
        churn->sizes[step->slot] = step->size;
    }
}

void churn_run(const struct churn *churn)
{
    for (const struct churn_step *step = churn->steps; step < churn->steps + churn->step_count; step++) {
        contender_free(churn->contender, churn->allocations[step->slot]);
        churn->allocations[step->slot] =
            contender_allocate_with(churn->contender, step->size, churn->settings.chain);
        if (churn->settings.maps)
            contender_map_and_unmap(churn->contender, churn->allocations[step->slot]);
    }
}

uint64_t churn_live_bytes(const struct churn *churn)
{
    uint64_t bytes = 0;
    for (uint32_t i = 0; i < churn->settings.live_count; i++)
        bytes += churn->sizes[i];
    return bytes;
}
