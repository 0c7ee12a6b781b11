// Which allocations may move, and why the others may not. Only one with MARK_WATCHED ever does. It gets that
// when the program gets its handle, and whatever then binds, maps or frees it waits for a running step.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

// In the order in which they are given as the reason.
enum pin {
    PIN_DEDICATED = 1 << 0,
    PIN_EXTERNAL = 1 << 1,
    PIN_OFF_PAGE = 1 << 2,
    PIN_OWN_BLOCK = 1 << 3,
    PIN_LINEAR_POOL = 1 << 4,
    PIN_UNWATCHED = 1 << 5, // the extension's custom pools, and losable or persistently mapped memory
    PIN_IMAGE = 1 << 6,
    PIN_OTHER_OBJECT = 1 << 7,
    PIN_MAPPED = 1 << 8,
    PIN_SMALL_BUFFER = 1 << 9,
    PIN_PLAIN_BUFFER = 1 << 10,
    PIN_ALIASED = 1 << 11,
    PIN_NOT_COHERENT = 1 << 12, // the host has written to it, and its cache would not come along
    PIN_UNREACHABLE = 1 << 13,  // the layer has no queue or no buffer to copy it with

    // Kept with the pins, without being any.
    WAS_MAPPED = 1 << 14,
    WAS_SPILLED = 1 << 15,
};

#define PIN_COUNT 14
#define ALL_PINS ((1U << PIN_COUNT) - 1)

// These two are for an allocation with MARK_WATCHED, and about the pins that were added to it.
unsigned pins_of(const struct auto_defragmentation *state, const struct range *range);
void pins_add_locked(struct auto_defragmentation *state, const struct range *range, unsigned pins);

// Whether a move has bytes to carry.
bool pins_has_contents(const struct auto_defragmentation *state, const struct range *range);
// 0 if it may move. Hold its lane's lock, or be the step.
unsigned pins_holding(const struct auto_defragmentation *state, const struct range *range);

// Counts what is pinned, for the statistics. It looks at every allocation.
void pins_count(struct auto_defragmentation *state);
