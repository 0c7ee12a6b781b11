// A range is a stretch of a block, free or taken. A taken one is an allocation: it keeps its address and
// its index for life, even if it is moved to another block.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct block;
struct lane;

enum range_state {
    RANGE_SPARE,     // a record that describes nothing
    RANGE_FREE,      // never next to another free range
    RANGE_CACHED,    // freed, but kept whole on a quick list
    RANGE_ABANDONED, // freed while moving; it keeps its place and its record until the pass ends
    RANGE_LIVE,
    RANGE_MOVING, // live, and the source or the destination of a move in a defragmentation pass
    RANGE_LOST,   // evicted: in no block, but still its owner's
};

// One cache line. The lock of the block's lane guards everything but `marks`. Whoever owns a live range, and
// knows that nothing is moving it, may read its place without the lock.
struct range {
    uint64_t offset;
    uint64_t span; // with padding; neighbours leave no gap
    struct block *block;
    struct range *before, *after; // by address
    union {
        struct { // while live
            _Atomic(struct lane *) lane;
            uint64_t size; // as asked for
        };
        struct { // otherwise
            struct range *previous_free, *next_free;
        };
    };
    uint32_t index;
    _Atomic uint8_t state;
    _Atomic uint8_t alignment_log2; // that a move must keep; 0 for the pool's own rule
    _Atomic uint16_t marks;         // the owner's; 0 in a new allocation
};

static inline bool range_is_live(const struct range *range)
{
    uint8_t state = atomic_load_explicit(&range->state, memory_order_relaxed);
    return state == RANGE_LIVE || state == RANGE_MOVING;
}
