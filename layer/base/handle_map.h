// A hash table from non-null handles to 64-bit values. It has no lock of its own.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "allocator/base/host_memory.h"

struct handle_map_entry {
    uint64_t handle; // 0: unused
    uint64_t value;
};

// All zero is an empty map.
struct handle_map {
    struct handle_map_entry *entries;
    uint32_t capacity;
    uint32_t count;
    uint32_t reserved;
};

// NULL if absent. Good until the map next changes.
uint64_t *handle_map_find(const struct handle_map *map, uint64_t handle);

// Room is reserved before a driver call and used or cancelled after it, so that nothing can fail once the
// driver has made the object.
bool handle_map_reserve(struct handle_map *map, const struct host_memory *host);
void handle_map_cancel(struct handle_map *map);
void handle_map_put_reserved(struct handle_map *map, uint64_t handle, uint64_t value);
// Both steps at once. False if the host is out of memory.
bool handle_map_put(struct handle_map *map, const struct host_memory *host, uint64_t handle, uint64_t value);

void handle_map_remove(struct handle_map *map, uint64_t handle);
void handle_map_finish(struct handle_map *map, const struct host_memory *host);
