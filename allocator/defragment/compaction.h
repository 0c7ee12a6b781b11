// Joins up the free space of blocks that cannot be emptied, so that larger allocations fit. Allocations leave
// the top of each block, for a denser block or a lower place in their own. Nothing can move back by that
// rule.
#pragma once

#include "allocator/defragment/pool_plan.h"

// Adds moves to the pass, or none if it has nothing left to do.
status compaction_plan(struct pool_plan *plan);
