// Whether a group grew steadily, as one does that leaks every frame, whatever became of it at the end.
#pragma once

#include "layer/features/tracker/series.h"

struct growth {
    uint64_t from, to; // milliseconds
    uint64_t count, bytes, frames;
};

bool growth_find(const struct series *series, const struct samples *samples, struct growth *growth);
