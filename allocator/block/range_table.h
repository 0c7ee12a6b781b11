// Stores every range record of an allocator, so that an index finds its range in two loads and no lock.
#pragma once

#include "allocator/base/host_memory.h"
#include "allocator/base/lock.h"
#include "allocator/base/status.h"
#include "allocator/block/range.h"

#define RANGE_INDEX_BITS 23
#define RANGE_CHUNK_LENGTH 1024U
#define RANGE_CHUNK_COUNT ((1U << RANGE_INDEX_BITS) / RANGE_CHUNK_LENGTH)

// All zero is an empty table.
struct range_table {
    struct lock lock;
    uint32_t issued;
    struct range *returned;
    _Atomic(struct range *) chunks[RANGE_CHUNK_COUNT]; // they stay until the table goes
};

// `index` is below 2^RANGE_INDEX_BITS. NULL if no record near it was ever issued.
static inline struct range *range_table_find(const struct range_table *table, uint32_t index)
{
    struct range *chunk =
        atomic_load_explicit(&table->chunks[index / RANGE_CHUNK_LENGTH], memory_order_acquire);
    return chunk ? &chunk[index % RANGE_CHUNK_LENGTH] : NULL;
}

// Pushes at least one spare record onto a list linked by `next_free`.
status range_table_take(struct range_table *table, const struct host_memory *host, struct range **list);
void range_table_return(struct range_table *table, struct range *list);

void range_table_finish(struct range_table *table, const struct host_memory *host);
