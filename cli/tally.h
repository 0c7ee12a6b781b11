// Adds up counts and bytes under labels, for one dump or for the two sides of a comparison.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum side {
    SIDE_BEFORE,
    SIDE_AFTER, // also the only side, where nothing is compared
    SIDE_COUNT,
};

struct amount {
    uint64_t count, bytes;
};

struct tally_row {
    char *label;
    const char *site; // frames, each ended by a line break, or ""; it shares the label's memory
    struct amount sides[SIDE_COUNT];
};

// Starts as all zero. Running out of memory is remembered.
struct tally {
    struct tally_row *rows;
    size_t count, capacity;
    bool failed;
};

// Copies the texts. NULL for either counts as running out of memory.
void tally_add(struct tally *tally, const char *label, const char *site, enum side side,
               struct amount amount);
// Merges rows with the same texts and drops those whose sides are equal. The largest growth in bytes then
// comes first, and the largest shrinkage last.
void tally_finish(struct tally *tally);
void tally_release(struct tally *tally);

// Stops at the largest number.
void amount_add(struct amount *sum, struct amount amount);
