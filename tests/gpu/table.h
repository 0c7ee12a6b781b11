// A hash table from any 64-bit key to a node that is embedded in its owner. Keys may repeat.
#pragma once

#include <stddef.h>
#include <stdint.h>

struct table_node {
    uint64_t key;
    struct table_node *next;
    struct table_node **link; // what points here; NULL when in no table
};

// Zero is an empty table.
struct table {
    struct table_node **buckets;
    size_t bucket_count;
    size_t count;
};

void table_insert(struct table *table, struct table_node *node, uint64_t key);
void table_remove(struct table *table, struct table_node *node);
struct table_node *table_find(const struct table *table, uint64_t key);
struct table_node *table_find_next(const struct table_node *node);
// Passes each node to `release`, which must remove it, then frees the buckets.
void table_drain(struct table *table, void (*release)(void *context, struct table_node *node), void *context);

// calloc that ends the test rather than fail: the only faults are those that a test asks for.
void *zeroed_or_abort(size_t size);
