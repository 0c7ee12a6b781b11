#include "allocator/defragment/order.h"

#include <string.h>

bool order_reset(struct order *order, const struct host_memory *host, uint32_t count)
{
    order->count = 0;
    struct order_entry *entries =
        host_grow_array(host, order->entries, 2 * sizeof *entries, 0, count, &order->capacity);
    if (entries)
        order->entries = entries;
    return entries != NULL;
}

void order_sort(struct order *order)
{
    if (order->count < 2)
        return;
    struct order_entry *unsorted = order->entries + order->capacity;
    memcpy(unsorted, order->entries, order->count * sizeof *unsorted);
    uint32_t starts[ORDER_KEYS] = {0};
    uint64_t lowest = ORDER_KEYS;
    for (uint32_t i = 0; i < order->count; i++) {
        starts[unsorted[i].key]++;
        lowest = min_u64(lowest, unsorted[i].key);
    }
    for (uint32_t key = (uint32_t)lowest, start = 0; start < order->count; key++) {
        uint32_t count = starts[key];
        starts[key] = start;
        start += count;
    }
    for (uint32_t i = 0; i < order->count; i++)
        order->entries[starts[unsorted[i].key]++] = unsorted[i];
}
