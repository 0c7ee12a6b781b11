// Brings back the allocations that overflow_to_host put in host memory, once their own heap has room. Nothing
// ever moves the other way. All of this needs the lock of auto_defragmentation.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

// If the host is out of memory, the allocation simply stays where it is.
void spills_add_locked(struct auto_defragmentation *state, const struct request *request,
                       struct range *range);
// These two do nothing for an allocation that is not listed.
void spills_remove_locked(struct auto_defragmentation *state, const struct range *range);
void spills_set_priority_locked(struct auto_defragmentation *state, const struct range *range,
                                float priority);

// One pass, of at most `max_bytes` or else one allocation. Returns the bytes moved.
uint64_t spills_return_locked(struct auto_defragmentation *state, uint64_t max_bytes,
                              uint32_t timeout_milliseconds);
