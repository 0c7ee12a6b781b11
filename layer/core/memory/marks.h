// What the layer remembers of an allocation in the range's own cache line.
#pragma once

#include "allocator/base/lock.h"
#include "allocator/block/range.h"

enum mark {
    // The marks are their own lock. Its holder may give an allocation that is not settled a new place.
    MARK_LOCKED = 1 << 0,
    MARK_SETTLED = 1 << 1, // something depends on where it is: it has been bound or mapped

    // What has ever been bound to it.
    MARK_BUFFER = 1 << 2,
    MARK_LINEAR_IMAGE = 1 << 3,
    MARK_OPTIMAL_IMAGE = 1 << 4,
    MARK_OTHER_OBJECT = 1 << 5,

    MARK_SECOND_PLACE = 1 << 6, // see second_places.h
    MARK_SPILLED = 1 << 7,      // in another memory type than the one asked for
    MARK_UNPOOLED = 1 << 8,     // the driver made it from the program's own request
    MARK_MAPPED = 1 << 9,       // by the program
    MARK_NOTES = 1 << 10,
    MARK_TREATED = 1 << 11, // its guard margin is checked, and its bytes are filled, when it is freed
    MARK_TRACKED = 1 << 12, // the resource table has a list of what is bound to it

    // Set by the observer that follows the allocation: see observer.h.
    MARK_PERSISTENT = 1 << 13, // its block's mapping is held for as long as it lives
    MARK_LOSABLE = 1 << 14,    // it is sure to have a block only between use_begin and use_end
    MARK_WATCHED = 1 << 15,    // it may be moved without the program's knowledge
};

#define MARKS_OBSERVED (MARK_PERSISTENT | MARK_LOSABLE | MARK_WATCHED)
// With any of these, there is more to a free than giving the range back.
#define MARKS_TO_UNDO                                                                                        \
    (MARK_SECOND_PLACE | MARK_UNPOOLED | MARK_MAPPED | MARK_NOTES | MARK_TREATED | MARKS_OBSERVED)

static inline unsigned marks_of(const struct range *range)
{
    return atomic_load_explicit(&range->marks, memory_order_acquire);
}

static inline bool has_mark(const struct range *range, unsigned any_of)
{
    return marks_of(range) & any_of;
}

// Returns the marks, to be handed to marks_unlock with any changes.
static inline unsigned marks_lock(struct range *range)
{
    for (uint32_t rounds = 0;; lock_wait_for_holder(&rounds)) {
        uint16_t marks = (uint16_t)(RELAXED_LOAD(range->marks) & ~MARK_LOCKED);
        if (atomic_compare_exchange_strong_explicit(&range->marks, &marks, marks | MARK_LOCKED,
                                                    memory_order_acquire, memory_order_relaxed))
            return marks;
    }
}

static inline void marks_unlock(struct range *range, unsigned marks)
{
    atomic_store_explicit(&range->marks, (uint16_t)marks, memory_order_release);
}

static inline void set_mark(struct range *range, unsigned marks)
{
    if ((marks_of(range) & marks) != marks)
        marks_unlock(range, marks_lock(range) | marks);
}

static inline void clear_mark(struct range *range, unsigned marks)
{
    marks_unlock(range, marks_lock(range) & ~marks);
}
