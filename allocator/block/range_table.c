#include "allocator/block/range_table.h"

#include <string.h>

// One page of records: few trips to the table's lock, and little hoarded by a small pool.
#define BATCH 64U

static void push(struct range **list, struct range *range)
{
    range->next_free = *list;
    *list = range;
}

static status take_fresh_locked(struct range_table *table, const struct host_memory *host,
                                struct range **list)
{
    uint32_t chunk_index = table->issued / RANGE_CHUNK_LENGTH;
    if (chunk_index == RANGE_CHUNK_COUNT)
        return STATUS_TOO_MANY_OBJECTS;
    struct range *chunk = RELAXED_LOAD(table->chunks[chunk_index]);
    if (!chunk) {
        chunk = host_allocate_lines(host, RANGE_CHUNK_LENGTH * sizeof *chunk);
        if (!chunk)
            return STATUS_NO_HOST_MEMORY;
        // Touching it all now makes one slow allocation in a thousand, rather than one for each page.
        memset(chunk, 0, RANGE_CHUNK_LENGTH * sizeof *chunk);
        atomic_store_explicit(&table->chunks[chunk_index], chunk, memory_order_release);
    }
    for (uint32_t index = table->issued + BATCH; index-- > table->issued;) {
        struct range *range = &chunk[index % RANGE_CHUNK_LENGTH];
        range->index = index;
        push(list, range);
    }
    table->issued += BATCH;
    return STATUS_OK;
}

status range_table_take(struct range_table *table, const struct host_memory *host, struct range **list)
{
    lock_acquire(&table->lock);
    status result = table->returned ? STATUS_OK : take_fresh_locked(table, host, list);
    for (uint32_t i = 0; i < BATCH && table->returned; i++) {
        struct range *range = table->returned;
        table->returned = range->next_free;
        push(list, range);
    }
    lock_release(&table->lock);
    return result;
}

void range_table_return(struct range_table *table, struct range *list)
{
    lock_acquire(&table->lock);
    while (list) {
        struct range *next = list->next_free;
        push(&table->returned, list);
        list = next;
    }
    lock_release(&table->lock);
}

void range_table_finish(struct range_table *table, const struct host_memory *host)
{
    for (uint32_t i = 0; i * RANGE_CHUNK_LENGTH < table->issued; i++)
        host_release(host, RELAXED_LOAD(table->chunks[i]));
}
