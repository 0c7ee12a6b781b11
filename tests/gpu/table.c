#include "tests/gpu/table.h"

#include <stdio.h>
#include <stdlib.h>

void *zeroed_or_abort(size_t size)
{
    void *bytes = calloc(1, size ? size : 1);
    if (!bytes) {
        fputs("test GPU: out of host memory\n", stderr);
        abort();
    }
    return bytes;
}

static struct table_node **bucket_for(const struct table *table, uint64_t key)
{
    return &table->buckets[((key ^ key >> 32) * 0x9E3779B97F4A7C15u >> 32) & (table->bucket_count - 1)];
}

static void node_link(struct table *table, struct table_node *node)
{
    node->link = bucket_for(table, node->key);
    node->next = *node->link;
    if (node->next)
        node->next->link = &node->next;
    *node->link = node;
}

static void table_grow(struct table *table)
{
    struct table old = *table;
    table->bucket_count = old.bucket_count ? old.bucket_count * 4 : 4;
    table->buckets = zeroed_or_abort(table->bucket_count * sizeof *table->buckets);
    for (size_t i = 0; i < old.bucket_count; i++) {
        for (struct table_node *node = old.buckets[i], *next; node; node = next) {
            next = node->next;
            node_link(table, node);
        }
    }
    free(old.buckets);
}

void table_insert(struct table *table, struct table_node *node, uint64_t key)
{
    if (table->count++ == table->bucket_count)
        table_grow(table);
    node->key = key;
    node_link(table, node);
}

void table_remove(struct table *table, struct table_node *node)
{
    if (!node->link)
        return;
    *node->link = node->next;
    if (node->next)
        node->next->link = node->link;
    node->link = NULL;
    table->count--;
}

static struct table_node *first_with_key(struct table_node *node, uint64_t key)
{
    while (node && node->key != key)
        node = node->next;
    return node;
}

struct table_node *table_find(const struct table *table, uint64_t key)
{
    return table->count ? first_with_key(*bucket_for(table, key), key) : NULL;
}

struct table_node *table_find_next(const struct table_node *node)
{
    return first_with_key(node->next, node->key);
}

void table_drain(struct table *table, void (*release)(void *context, struct table_node *node), void *context)
{
    for (size_t i = 0; i < table->bucket_count; i++)
        while (table->buckets[i])
            release(context, table->buckets[i]);
    free(table->buckets);
    *table = (struct table){0};
}
