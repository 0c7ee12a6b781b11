// The conditions of `run --fail-on`, by which a project's CI judges a program's memory.
#pragma once

#include "cli/results.h"

// Just below the statuses that env and timeout have given a meaning.
#define EXIT_CONDITION_MET 123

// Starts as all zero.
struct conditions {
    bool leaks, has_peak;
    uint64_t peak_bytes;
};

// Ends the process if `text` is no condition.
void conditions_add(struct conditions *conditions, const char *text);

// Says which were met, or why that cannot be known. Returns the status for a run whose program succeeded:
// 0, EXIT_CONDITION_MET or EXIT_LAUNCHER_FAILED.
int conditions_check(const struct conditions *conditions, const struct results *results,
                     const struct child *child);
