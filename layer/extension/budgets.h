// How much of each heap the process uses, and how much it may.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct device;

struct budgets {
    atomic_uint source; // found at the first query
};

// Whether the heap of `type` stays within its budget with `bytes` more.
bool budgets_allow(struct device *device, uint32_t type, uint64_t bytes);
