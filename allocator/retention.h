// How long empty blocks are kept. The owner's timer has them expire, or without one the first call after
// their time.
#pragma once

#include "allocator/pool_state.h"

#define RETENTION_MILLISECONDS 3000

// What a lane keeps without evidence that it will be wanted again.
#define RETENTION_BYTES (4 * MIB)

// Decides on a block that has just become empty. Returns blocks for allocator_release_blocks.
struct block *retention_keep_or_detach_locked(struct lane *lane, struct block *emptied);

// Growing soon after giving blocks back shows a periodic load: the lane keeps that much more next time.
void retention_note_growth_locked(struct lane *lane, uint64_t bytes, uint64_t bytes_past_peak);

// Gives back the empty blocks that a new one for `span` is about to replace: those that are too small and, if
// the span is large, those that were passed over as too large. A load that makes the same trade twice is
// periodic, and from then on gets any block that fits.
void retention_release_unsuitable(struct lane *lane, uint64_t span);

// Takes out the lane's empty blocks, down to the pool's minimum, and adds them to `unwanted`.
void retention_trim_locked(struct lane *lane, struct block **unwanted);

void allocator_set_timer(struct allocator *allocator, enum expiry_timer timer);

// Both spare each pool's minimum number of blocks. Hold no lock but a growth lock.
void allocator_release_empty_blocks(struct allocator *allocator);
void allocator_release_expired_blocks(struct allocator *allocator);
