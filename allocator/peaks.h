// The peaks of live bytes, found with no counter that threads share. Each lane has a watermark, set so that
// no peak can be passed while all lanes stay within theirs. A lane that exceeds it defers
// DEFERRED_RECORD_PEAKS, and the next free records the peaks before it lowers anything.
#pragma once

#include "allocator/pool_state.h"

// Hold no lock.
void peaks_record(struct allocator *allocator);

// Hold the pool list's lock.
void peaks_record_locked(struct allocator *allocator);

// As the peaks count them: without the destinations of moves. It takes no lock.
uint64_t peaks_live_bytes(const struct pool *pool);
