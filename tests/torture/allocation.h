// A worker's allocations.
#pragma once

#include "tests/torture/torture.h"

// NULL if the worker has none.
struct allocation *allocation_pick(struct worker *worker);

// With its resources. The device must have finished with it.
void allocation_destroy(struct worker *worker, struct allocation *allocation);

// Checks and frees all that the worker and the mailbox hold.
void allocations_free_all(struct worker *worker);
