// The JSON dump, as docs/statistics.md describes it.
#pragma once

#include "layer/features/statistics/summary.h"

// NUL-terminated text that the caller frees, or NULL if the host is out of memory.
char *dump_format(const struct summary *summary, const struct totals *process, size_t *length);
