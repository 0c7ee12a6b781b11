// Clocks, and the rows of the tables.
#pragma once

#include "tests/bench/contender.h"

#define ROUNDS 7

// Nanoseconds. The first counts only while this thread runs, so other programs disturb it less.
double thread_time(void);
double wall_time(void);

// Zeroed. Ends the program on failure.
void *array_of(size_t count, size_t element_size);

// Sorts the values.
double percentile(double *values, size_t count, double share);

struct measure {
    const char *name;
    // One round on a fresh contender with all features. Lower is better.
    double (*run)(const struct contender *contender, const void *settings);
    const void *settings;
    bool skips_driver;
    bool takes_over;
};

struct medians {
    double of[CONTENDER_KINDS];
};

// Lets the contenders take turns for ROUNDS rounds, and prints a row of medians, spreads and the ratio.
void measure_print_header(const char *unit);
struct medians measure_and_print(const struct measure *measure);
