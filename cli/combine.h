// The dump that `run` delivers: one for all processes and GPUs, with what only the launcher knows.
#pragma once

#include "cli/results.h"

// NUL-terminated text that the caller frees. It changes the results' dumps. Says why when it returns NULL.
char *combine_results(struct results *results, size_t *length);
