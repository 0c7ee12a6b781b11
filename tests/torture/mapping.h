// The host's view of an allocation.
#pragma once

#include "tests/torture/torture.h"

// Flushes what the host has written, if anything.
void mapping_flush(struct worker *worker, struct allocation *allocation);

// Checks every known byte of an idle allocation, and leaves it mapped. False if it cannot be mapped.
bool mapping_check_all(struct worker *worker, struct allocation *allocation);
