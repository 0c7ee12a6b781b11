// The JSON dump, as docs/statistics.md describes it.
#pragma once

#include "layer/features/statistics/summary.h"

// Features the first summary, and has the others within it.
// NUL-terminated text that the caller frees, or NULL if the host is out of memory.
char *dump_format(const struct summary *const *summaries, size_t count, const struct totals *process,
                  size_t *length);
