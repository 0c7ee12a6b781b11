// Which allocations may be evicted, and when each was last used.
//
// An evicted range leaves its block but keeps its index, lane, size and marks, in the state RANGE_LOST.
// A pool's queue is locked after the pool list and before a lane.
#pragma once

#include "allocator/block/side_table.h"
#include "allocator/pool.h"

// All zero is an evictor that tracks nothing.
struct evictor {
    _Atomic uint64_t frame;      // only ever rises
    atomic_uint frames_in_use;   // for pools that have no figure of their own
    _Atomic uint64_t lost_count; // ever
    struct side_table entries;
};

void evictor_finish(struct evictor *evictor, const struct host_memory *host);

// Lets a live range be evicted, and counts it as used in this frame.
status evictor_track(struct evictor *evictor, struct range *range);

// Call before freeing a range that may be tracked. True if it was lost: it is then gone, and must not be
// freed.
bool evictor_untrack(struct evictor *evictor, struct range *range);

// The rest accept a range that is not tracked, and return false only for one that is lost.

// Counts the range as used in this frame. Takes no lock.
bool evictor_touch(struct evictor *evictor, const struct range *range);

// A pinned range is never evicted. Pins nest. The first and the last take the lane's lock.
bool evictor_pin(struct evictor *evictor, const struct range *range);
bool evictor_pin_locked(struct evictor *evictor, const struct range *range);
void evictor_unpin(struct evictor *evictor, const struct range *range);
