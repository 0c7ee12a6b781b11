#include "tests/bench/measure.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

double thread_time(void)
{
    return read_clock(CLOCK_THREAD_CPUTIME_ID);
}

double wall_time(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

void *array_of(size_t count, size_t element_size)
{
    void *array = calloc(count ? count : 1, element_size);
    if (!array)
        give_up("calloc", 0);
    return array;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

double percentile(double *values, size_t count, double share)
{
    qsort(values, count, sizeof *values, compare);
    return values[(size_t)((double)(count - 1) * share)];
}

void measure_print_header(const char *unit)
{
    printf("\n| %s | driver | VMA | layer | VMA ÷ layer |\n|---|--:|--:|--:|--:|\n", unit);
}

struct medians measure_and_print(const struct measure *measure)
{
    double results[CONTENDER_KINDS][ROUNDS] = {{0}};
    for (int round = 0; round < ROUNDS; round++) {
        for (enum contender_kind kind = measure->skips_driver ? VMA : DRIVER; kind < CONTENDER_KINDS;
             kind++) {
            struct contender contender;
            contender_open_with(
                &contender, kind,
                (struct contender_options){.all_features = true, .takes_over = measure->takes_over});
            results[kind][round] = measure->run(&contender, measure->settings);
            contender_close(&contender, NULL);
        }
    }
    struct medians medians;
    printf("| %s |", measure->name);
    for (enum contender_kind kind = DRIVER; kind < CONTENDER_KINDS; kind++) {
        double *values = results[kind];
        double median = medians.of[kind] = percentile(values, ROUNDS, 0.5);
        // Half the distance between the second best round and the second worst.
        if (median > 0)
            printf(" %.*f ±%.0f%% |", median < 100, median, 50 * (values[ROUNDS - 2] - values[1]) / median);
        else
            printf(" |");
    }
    printf(" %.2f |\n", medians.of[VMA] / medians.of[LAYER]);
    fflush(stdout);
    return medians;
}
