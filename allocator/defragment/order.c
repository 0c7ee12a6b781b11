#include "allocator/defragment/order.h"

#include <string.h>

void *array_grow(const struct host_memory *host, void *array, size_t element_size, uint32_t kept,
                 uint32_t wanted, uint32_t *capacity)
{
    if (array && wanted <= *capacity)
        return array;
    uint32_t length = (uint32_t)max_u64(wanted, max_u64(2 * (uint64_t)*capacity, 16));
    void *grown = host_allocate_lines(host, length * element_size);
    if (!grown)
        return NULL;
    if (array)
        memcpy(grown, array, kept * element_size);
    host_release(host, array);
    *capacity = length;
    return grown;
}

bool order_reset(struct order *order, const struct host_memory *host, uint32_t count)
{
    order->count = 0;
    struct order_entry *entries =
        array_grow(host, order->entries, 2 * sizeof *entries, 0, count, &order->capacity);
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
