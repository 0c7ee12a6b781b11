// A sort in linear time: planning must scale with the number of allocations.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "allocator/base/host_memory.h"
#include "allocator/block/free_index.h"

#define ORDER_KEYS FREE_INDEX_BINS

struct order_entry {
    void *item;
    uint32_t key; // below ORDER_KEYS
};

// All zero is empty.
struct order {
    struct order_entry *entries; // the second half is the sort's scratch space
    uint32_t count;
    uint32_t capacity;
};

// Empties it, and makes room for `count` entries.
bool order_reset(struct order *order, const struct host_memory *host, uint32_t count);

static inline void order_add(struct order *order, void *item, uint32_t key)
{
    order->entries[order->count++] = (struct order_entry){item, key};
}

// Lowest key first. Equal keys keep their order.
void order_sort(struct order *order);
