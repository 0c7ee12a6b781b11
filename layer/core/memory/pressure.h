// Where pooling itself could make an allocation fail: on a heap with little room, and near the driver's limit
// on the number of allocations.
#pragma once

#include "layer/core/core.h"

// From here on the driver's allocations are kept for what cannot do without one.
bool pressure_count_is_short(const struct core *core);
// Whether an allocation that fits no hole should get exactly its size from the driver, rather than a new
// block.
bool pressure_heap_is_tight(const struct core *core, uint32_t type, uint64_t size);
