#include "layer/base/handle_map.h"

#define FIRST_CAPACITY 16U

static uint32_t home_of(const struct handle_map *map, uint64_t handle)
{
    // Handles may differ in their high bits only, or in their low bits only.
    // They are often evenly spaced addresses too, which one multiplication leaves in long runs.
    uint64_t mixed = handle * UINT64_C(0x9e3779b97f4a7c15);
    mixed = (mixed ^ mixed >> 32) * UINT64_C(0x9e3779b97f4a7c15);
    return (uint32_t)(mixed >> 32) & (map->capacity - 1);
}

// The handle's entry, or the unused one where it belongs.
static struct handle_map_entry *probe(const struct handle_map *map, uint64_t handle)
{
    uint32_t slot = home_of(map, handle);
    while (map->entries[slot].handle && map->entries[slot].handle != handle)
        slot = (slot + 1) & (map->capacity - 1);
    return &map->entries[slot];
}

uint64_t *handle_map_find(const struct handle_map *map, uint64_t handle)
{
    struct handle_map_entry *entry = map->count ? probe(map, handle) : NULL;
    return entry && entry->handle ? &entry->value : NULL;
}

bool handle_map_reserve(struct handle_map *map, const struct host_memory *host)
{
    if (map->count + map->reserved >= map->capacity / 2) {
        struct handle_map larger = *map;
        larger.capacity = map->capacity ? map->capacity * 2 : FIRST_CAPACITY;
        larger.entries =
            larger.capacity ? host_allocate_array(host, larger.capacity, sizeof *larger.entries) : NULL;
        if (!larger.entries)
            return false;
        for (uint32_t i = 0; i < map->capacity; i++)
            if (map->entries[i].handle)
                *probe(&larger, map->entries[i].handle) = map->entries[i];
        host_release(host, map->entries);
        *map = larger;
    }
    map->reserved++;
    return true;
}

void handle_map_cancel(struct handle_map *map)
{
    map->reserved--;
}

void handle_map_put_reserved(struct handle_map *map, uint64_t handle, uint64_t value)
{
    struct handle_map_entry *entry = probe(map, handle);
    map->reserved--;
    map->count += !entry->handle;
    *entry = (struct handle_map_entry){.handle = handle, .value = value};
}

bool handle_map_put(struct handle_map *map, const struct host_memory *host, uint64_t handle, uint64_t value)
{
    bool has_room = handle_map_reserve(map, host);
    if (has_room)
        handle_map_put_reserved(map, handle, value);
    return has_room;
}

void handle_map_remove(struct handle_map *map, uint64_t handle)
{
    const struct handle_map_entry *entry = map->count ? probe(map, handle) : NULL;
    if (!entry || !entry->handle)
        return;
    // Later entries that probed past the hole move into it, so lookups need no tombstones.
    uint32_t mask = map->capacity - 1;
    uint32_t hole = (uint32_t)(entry - map->entries);
    for (uint32_t slot = (hole + 1) & mask; map->entries[slot].handle; slot = (slot + 1) & mask) {
        if (((slot - home_of(map, map->entries[slot].handle)) & mask) >= ((slot - hole) & mask)) {
            map->entries[hole] = map->entries[slot];
            hole = slot;
        }
    }
    map->entries[hole].handle = 0;
    map->count--;
}

void handle_map_finish(struct handle_map *map, const struct host_memory *host)
{
    host_release(host, map->entries);
    *map = (struct handle_map){0};
}
