// An engine on VMA, with take_over and alone, on RADV or NVK. It prints one column of a table, as footprint.c
// does, with the mean and the worst of many seeds.
#include <stdio.h>

#include "tests/drivers/engine.h"

#define SEEDS 20

struct ratios {
    double mean, worst;
};

static void ratios_add(struct ratios *ratios, VkDeviceSize held, VkDeviceSize live)
{
    double ratio = (double)held / (double)live;
    ratios->mean += ratio / SEEDS;
    if (ratio > ratios->worst)
        ratios->worst = ratio;
}

static void game_print(struct engine_game game)
{
    struct ratios peak = {0}, end = {0}, peak_alone = {0}, end_alone = {0};
    uint32_t misses = 0;
    for (game.options.seed = 1; game.options.seed <= SEEDS; game.options.seed++) {
        struct engine_footprint ours = engine_play(&game, ENGINE_TAKE_OVER), alone = engine_play(&game, NULL);
        ratios_add(&peak, ours.peak_held, ours.peak_live);
        ratios_add(&end, ours.held, ours.live);
        ratios_add(&peak_alone, alone.peak_held, alone.peak_live);
        ratios_add(&end_alone, alone.held, alone.live);
        const char *miss = engine_find_miss(&ours, &alone);
        if (miss)
            fprintf(stderr, "%s, seed %u: more than %s\n", game.name, (unsigned)game.options.seed, miss);
        misses += miss != NULL;
    }
    printf("%s: peak\t%.2f (%.2f) / %.2f\n", game.name, peak.mean, peak.worst, peak_alone.mean);
    printf("the same: end\t%.2f (%.2f) / %.2f", end.mean, end.worst, end_alone.mean);
    if (misses)
        printf(" **%u of %u over**", misses, SEEDS);
    putchar('\n');
}

int main(void)
{
    for (size_t i = 0; i < engine_game_count; i++)
        game_print(engine_games[i]);
    return 0;
}
