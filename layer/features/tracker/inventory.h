// A copy of what the tracker knows at one moment. It outlives the device. The program's threads wait while it
// is taken, so it is a plain copy, and all sorting and analysis is left to whoever writes it out.
#pragma once

#include "layer/features/tracker/tracker.h"

enum inventory_part {
    INVENTORY_MAP = 1 << 0,     // each resource, allocation and bind
    INVENTORY_HISTORY = 1 << 1, // the groups' series, and the endings
};

// A name is an offset into the inventory's `names`, and 0 for none.
struct inventory_group {
    struct group_figures figures;
    uint64_t id;
    const struct stack *stack;
    struct series series;
    uint32_t name, format;
    enum purpose purpose;
};

struct inventory_resource {
    struct description description;
    uint64_t serial;
    struct moment made;
    uint32_t name, group;
};

struct inventory_bind {
    uint64_t offset, size;
    uint32_t resource;
};

struct inventory_allocation {
    uint64_t size;
    struct moment made;
    const struct stack *stack;
    uint32_t name, type;
    uint32_t group; // that counts the bytes which no resource has, if there are any
    uint32_t range_index;
    uint32_t bind_count; // they follow those of the allocation before
};

struct inventory {
    uint64_t number;
    struct resource_totals totals;
    uint64_t bound_bytes, missed;
    struct stacks *stacks;
    struct inventory_group *groups; // by id
    // Oldest first.
    struct inventory_resource *resources;
    struct inventory_allocation *allocations;
    struct inventory_bind *binds;
    uint32_t group_count, resource_count, allocation_count, bind_count;
    char *names;
    uint32_t names_length, names_capacity;
    struct samples *samples; // NULL if there is no history
    struct point *points;    // of all the series
    struct endings endings[WATCHED_MAPS];
};

// NULL if the host is out of memory.
struct inventory *inventory_take(struct tracker *tracker, unsigned parts);
// From now on, later inventories tell when each of this one's resources has ended. Both accept NULL.
void inventory_watch(const struct inventory *inventory, struct tracker *tracker, enum watched_map map);
void inventory_release(struct inventory *inventory);
