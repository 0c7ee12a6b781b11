#include "allocator/block/side_table.h"

static void *load(const side_slot *slot)
{
    return atomic_load_explicit(slot, memory_order_acquire);
}

void *side_table_get(const struct side_table *table, const struct range *range)
{
    side_slot *directory = load(&table->directory);
    side_slot *chunk = directory ? load(&directory[range->index / RANGE_CHUNK_LENGTH]) : NULL;
    return chunk ? load(&chunk[range->index % RANGE_CHUNK_LENGTH]) : NULL;
}

static side_slot *ensure_array(side_slot *slot, const struct host_memory *host, size_t length)
{
    void *array = load(slot);
    if (array)
        return array;
    side_slot *made = host_allocate_array(host, length, sizeof(side_slot));
    if (!made || atomic_compare_exchange_strong(slot, &array, made))
        return made;
    host_release(host, made);
    return array;
}

bool side_table_set(struct side_table *table, const struct host_memory *host, const struct range *range,
                    void *value)
{
    side_slot *directory = ensure_array(&table->directory, host, RANGE_CHUNK_COUNT);
    if (!directory)
        return false;
    side_slot *chunk = ensure_array(&directory[range->index / RANGE_CHUNK_LENGTH], host, RANGE_CHUNK_LENGTH);
    if (!chunk)
        return false;
    atomic_store_explicit(&chunk[range->index % RANGE_CHUNK_LENGTH], value, memory_order_release);
    return true;
}

void side_table_finish(struct side_table *table, const struct host_memory *host,
                       void (*release)(const struct host_memory *host, void *value))
{
    side_slot *directory = load(&table->directory);
    for (uint32_t i = 0; directory && i < RANGE_CHUNK_COUNT; i++) {
        side_slot *chunk = load(&directory[i]);
        for (uint32_t j = 0; chunk && release && j < RANGE_CHUNK_LENGTH; j++)
            if (load(&chunk[j]))
                release(host, load(&chunk[j]));
        host_release(host, chunk);
    }
    host_release(host, directory);
}
