// A timer that gives expired empty blocks back while the program makes no call that would.
#pragma once

#include "allocator/allocator.h"
#include "layer/base/platform.h"

struct expiry {
    struct allocator *allocator;
    _Atomic uint64_t bytes_seen;
    struct lock lock; // guards the rest; the timer does not take it
    struct platform_worker *timer;
    uint32_t process_id; // in which the timer runs
};

// For each new shared block. The timer starts once they amount to more than an idle program may keep.
void expiry_note_block(struct expiry *expiry, uint64_t size);
// For good, after which the allocator keeps few empty blocks. A program's callbacks may run only inside its
// own calls, so a device that has any gets no timer. Hold no lock.
void expiry_stop(struct expiry *expiry);
