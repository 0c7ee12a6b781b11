// Defragmentation in passes beside VMA's. No bytes are copied, so the time is that of planning alone.
#include <stdio.h>
#include <stdlib.h>

#include "tests/bench/churn.h"
#include "tests/bench/measure.h"

#define SCENE_COUNT 20000
#define SIZE_DOUBLINGS 11
#define FREED_PERCENT 70
#define TIMED_PASSES 5
#define MIB 1048576.0
#define MILLISECOND 1e6

#define LOAD(contender, name) PFN_##name name = (PFN_##name)vkGetDeviceProcAddr((contender)->device, #name)

struct trial {
    const char *name;
    enum contender_kind kind;
    uint32_t algorithm; // in the contender's own terms
    uint32_t count;
    uint32_t max_moves;
};

struct outcome {
    double live, held_before, held, moved;
    double time, early_pass_time; // the second is the mean of the first few
    uint32_t passes;
};

static uint32_t random_below(uint64_t *state, uint32_t bound)
{
    *state = *state * UINT64_C(6364136223846793005) + 1;
    return (uint32_t)(*state >> 33) % bound;
}

// Freed allocations are 0.
static uint64_t *build_scene(const struct contender *contender, uint32_t count, uint64_t seed, double *live)
{
    uint64_t *allocations = array_of(count, sizeof *allocations);
    uint32_t *sizes = array_of(count, sizeof *sizes);
    for (uint32_t i = 0; i < count; i++) {
        sizes[i] = churn_draw_size(&seed, SIZE_DOUBLINGS);
        allocations[i] = contender_allocate(contender, sizes[i]);
    }
    for (uint32_t i = 0; i < count; i++) {
        if (random_below(&seed, 100) < FREED_PERCENT) {
            contender_free(contender, allocations[i]);
            allocations[i] = 0;
        } else {
            *live += sizes[i];
        }
    }
    free(sizes);
    return allocations;
}

static void note_pass(struct outcome *outcome, double start)
{
    if (++outcome->passes <= TIMED_PASSES)
        outcome->early_pass_time = (thread_time() - start) / outcome->passes;
}

static void defragment_with_vma(const struct contender *contender, const struct trial *trial,
                                struct outcome *outcome)
{
    VmaDefragmentationInfo info = {.flags = trial->algorithm, .maxAllocationsPerPass = trial->max_moves};
    VmaDefragmentationContext context;
    VmaDefragmentationPassMoveInfo pass;
    VmaDefragmentationStats done;
    double start = thread_time();
    MUST(vmaBeginDefragmentation(contender->vma, &info, &context));
    VkResult result = VK_INCOMPLETE;
    while (result == VK_INCOMPLETE &&
           vmaBeginDefragmentationPass(contender->vma, context, &pass) == VK_INCOMPLETE) {
        result = vmaEndDefragmentationPass(contender->vma, context, &pass);
        note_pass(outcome, start);
    }
    vmaEndDefragmentation(contender->vma, context, &done);
    outcome->time = thread_time() - start;
    outcome->moved = (double)done.bytesMoved;
}

static void defragment_with_layer(const struct contender *contender, const struct trial *trial,
                                  struct outcome *outcome)
{
    LOAD(contender, vkBeginDefragmentationVMA);
    LOAD(contender, vkBeginDefragmentationPassVMA);
    LOAD(contender, vkEndDefragmentationPassVMA);
    LOAD(contender, vkEndDefragmentationVMA);
    VkDefragmentationInfoVMA info = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_INFO_VMA,
                                     .algorithm = (VkDefragmentationAlgorithmVMA)trial->algorithm,
                                     .maxMovesPerPass = trial->max_moves};
    VkDefragmentationContextVMA context;
    VkDefragmentationPassInfoVMA pass = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_PASS_INFO_VMA};
    VkDefragmentationStatisticsVMA done = {.sType = VK_STRUCTURE_TYPE_DEFRAGMENTATION_STATISTICS_VMA};
    double start = thread_time();
    MUST(vkBeginDefragmentationVMA(contender->device, &info, &context));
    VkResult result;
    while ((result = vkBeginDefragmentationPassVMA(contender->device, context, &pass)) == VK_INCOMPLETE) {
        result = vkEndDefragmentationPassVMA(contender->device, context);
        if (result != VK_INCOMPLETE)
            break;
        note_pass(outcome, start);
    }
    MUST(result);
    MUST(vkEndDefragmentationVMA(contender->device, context, &done));
    outcome->time = thread_time() - start;
    outcome->moved = (double)done.bytesMoved;
}

static struct outcome run_trial(const struct trial *trial, uint64_t seed)
{
    struct contender contender;
    struct outcome outcome = {0};
    contender_open(&contender, trial->kind, NULL);
    uint64_t *allocations = build_scene(&contender, trial->count, seed, &outcome.live);
    outcome.held_before = (double)contender_holdings(&contender).bytes;
    (trial->kind == VMA ? defragment_with_vma : defragment_with_layer)(&contender, trial, &outcome);
    outcome.held = (double)contender_holdings(&contender).bytes;
    for (uint32_t i = 0; i < trial->count; i++)
        if (allocations[i])
            contender_free(&contender, allocations[i]);
    free(allocations);
    contender_close(&contender, NULL);
    return outcome;
}

enum {
    VMA_DEFAULT,
    LAYER_DEFAULT,
    TEN_TIMES,
    FIRST_LIMITED = 7,
    TRIAL_COUNT = 12,
};

static const struct trial trials[TRIAL_COUNT] = {
    [VMA_DEFAULT] = {"VMA, default", VMA, 0, SCENE_COUNT, 0},
    [LAYER_DEFAULT] = {"layer, balanced (default)", LAYER, 0, SCENE_COUNT, 0},
    [TEN_TIMES] = {"layer, balanced, 10 × the allocations", LAYER, 0, 10 * SCENE_COUNT, 0},
    {"VMA, fast", VMA, VMA_DEFRAGMENTATION_FLAG_ALGORITHM_FAST_BIT, SCENE_COUNT, 0},
    {"layer, fast", LAYER, VK_DEFRAGMENTATION_ALGORITHM_FAST_VMA, SCENE_COUNT, 0},
    {"VMA, full", VMA, VMA_DEFRAGMENTATION_FLAG_ALGORITHM_FULL_BIT, SCENE_COUNT, 0},
    {"layer, full", LAYER, VK_DEFRAGMENTATION_ALGORITHM_FULL_VMA, SCENE_COUNT, 0},
    [FIRST_LIMITED] = {"16", LAYER, 0, SCENE_COUNT, 16},
    {"64", LAYER, 0, SCENE_COUNT, 64},
    {"256", LAYER, 0, SCENE_COUNT, 256},
    {"1024", LAYER, 0, SCENE_COUNT, 1024},
    {"64, with 10 × the allocations", LAYER, 0, 10 * SCENE_COUNT, 64},
};

static struct outcome outcomes[TRIAL_COUNT][ROUNDS];

// Of an expression in `round`.
#define OVER_ROUNDS(result, share, expression)                                                               \
    do {                                                                                                     \
        double values[ROUNDS];                                                                               \
        for (uint32_t round = 0; round < ROUNDS; round++)                                                    \
            values[round] = expression;                                                                      \
        (result) = percentile(values, ROUNDS, share);                                                        \
    } while (0)

static void print_row(uint32_t trial)
{
    const struct outcome *of = outcomes[trial];
    double live, before, held, ratio, moved, time, pass_time;
    OVER_ROUNDS(live, 0.5, of[round].live / MIB);
    OVER_ROUNDS(before, 0.5, of[round].held_before / MIB);
    OVER_ROUNDS(held, 0.5, of[round].held / MIB);
    OVER_ROUNDS(ratio, 0.5, of[round].held / of[round].live);
    OVER_ROUNDS(moved, 0.5, of[round].moved / MIB);
    OVER_ROUNDS(time, 0.5, of[round].time / MILLISECOND);
    OVER_ROUNDS(pass_time, 0.5, of[round].time / of[round].passes / 1000);
    if (trial < FIRST_LIMITED) {
        printf("| %s | %.0f | %.0f | %.0f | %.3f | %.0f | %.2f |\n", trials[trial].name, live, before, held,
               ratio, moved, time);
        return;
    }
    double early_time;
    OVER_ROUNDS(early_time, 0.5, of[round].early_pass_time / 1000);
    printf("| %s | %.0f | %.0f | %.3f | %.0f |\n", trials[trial].name, pass_time, early_time, ratio, moved);
}

static void print_target(const char *what, const char *target, double (*figure)(uint32_t round))
{
    double least, median, most;
    OVER_ROUNDS(least, 0, figure(round));
    OVER_ROUNDS(median, 0.5, figure(round));
    OVER_ROUNDS(most, 1, figure(round));
    printf("| %s | %s | %.2f | %.2f to %.2f |\n", what, target, median, least, most);
}

static double held_for_live(uint32_t round)
{
    return outcomes[LAYER_DEFAULT][round].held / outcomes[LAYER_DEFAULT][round].live;
}

static double share_moved(uint32_t round)
{
    return outcomes[LAYER_DEFAULT][round].moved / outcomes[VMA_DEFAULT][round].moved;
}

static double speed_up(uint32_t round)
{
    return outcomes[VMA_DEFAULT][round].time / outcomes[LAYER_DEFAULT][round].time;
}

static double scaling(uint32_t round)
{
    return outcomes[TEN_TIMES][round].time / outcomes[LAYER_DEFAULT][round].time;
}

int main(void)
{
    for (uint32_t round = 0; round < ROUNDS; round++)
        for (uint32_t trial = 0; trial < TRIAL_COUNT; trial++)
            outcomes[trial][round] = run_trial(&trials[trial], round + 1);

    printf("\n| defragmentation | live MiB | held before | held after | held ÷ live | moved MiB | planning "
           "ms |\n"
           "|---|--:|--:|--:|--:|--:|--:|\n");
    for (uint32_t trial = 0; trial < FIRST_LIMITED; trial++)
        print_row(trial);
    printf("\n| the layer's default | target | median | range |\n|---|--:|--:|--:|\n");
    print_target("held ÷ live", "≤ 1.10", held_for_live);
    print_target("bytes moved ÷ VMA's", "≤ 1", share_moved);
    print_target("VMA's planning time ÷ the layer's", "≥ 10", speed_up);
    print_target("planning time with 10 × the allocations", "≤ 15", scaling);
    printf("\n| moves per pass | µs per pass | in the first five | held ÷ live | moved MiB "
           "|\n|---|--:|--:|--:|--:|\n");
    for (uint32_t trial = FIRST_LIMITED; trial < TRIAL_COUNT; trial++)
        print_row(trial);
    return 0;
}
