// How much of each heap the process uses, and how much it may.
#pragma once

#include "layer/features/extension/extension.h"

// The bytes that the heap of `type` can still take within its budget.
uint64_t budgets_room(struct extension *extension, uint32_t type);
