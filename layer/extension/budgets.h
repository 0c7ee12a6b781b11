// How much of each heap the process uses, and how much it may.
#pragma once

#include <stdatomic.h>
#include <stdint.h>

struct device;

struct budgets {
    atomic_uint source; // found at the first query
};

// The bytes that the heap of `type` can still take within its budget.
uint64_t budgets_room(struct device *device, uint32_t type);
