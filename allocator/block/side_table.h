// A pointer for each range, for data that few allocations have. It costs nothing until it is used.
// Reading takes no lock.
#pragma once

#include "allocator/block/range_table.h"

typedef _Atomic(void *) side_slot;

// All zero is an empty table.
struct side_table {
    side_slot directory;
};

void *side_table_get(const struct side_table *table, const struct range *range);

// False if the host is out of memory, which cannot happen for a range that was set before.
bool side_table_set(struct side_table *table, const struct host_memory *host, const struct range *range,
                    void *value);

// Calls `release`, unless it is NULL, for each value that is left.
void side_table_finish(struct side_table *table, const struct host_memory *host,
                       void (*release)(const struct host_memory *host, void *value));
