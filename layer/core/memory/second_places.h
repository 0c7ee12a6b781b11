// An allocation whose place is settled, and does not suit a non-linear resource, gets a second place for all
// such resources: a block of its own, whose start suits any.
//
// No valid program can tell. The contents of a non-linear resource are undefined through any alias but an
// identical image, a plane of equal format, or a sparse image of equal block shape. Each of those needs the
// same alignment (see alignments_needed), and so comes to the same one of the two places.
#pragma once

#include "allocator/block/side_table.h"
#include "allocator/pool.h"

// All zero but for `allocator` is an empty table.
struct second_places {
    struct allocator *allocator;
    struct side_table entries; // current only with MARK_SECOND_PLACE
};

// NULL if the allocation has none.
struct range *second_places_find(const struct second_places *places, const struct range *range);

// The allocation's marks are locked, and the caller sets MARK_SECOND_PLACE. False if the host is out of
// memory.
bool second_places_add_locked(struct second_places *places, const struct range *range, struct range *second);

// When an allocation moves, it and its destination exchange their second places too. The first makes sure
// that the second cannot fail. The source's marks are locked, and `marks` is the caller's copy of them.
bool second_places_prepare_move(struct second_places *places, const struct range *source,
                                const struct range *destination);
void second_places_exchange_locked(struct second_places *places, const struct range *source, unsigned *marks,
                                   struct range *destination);

void second_places_finish(struct second_places *places);
