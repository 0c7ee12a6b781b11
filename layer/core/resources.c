#include "layer/core/resources.h"

#include <string.h>

#include "allocator/base/bits.h"

// A driver may give equal objects the same handle, so a summary counts them, above the traits.
#define ONE_OBJECT (UINT64_C(1) << 32)

size_t resources_extend(struct resources *resources, size_t size,
                        void (*finish)(const struct host_memory *host, void *data))
{
    size_t offset =
        (size_t)align_up(max_u64(resources->record_size, sizeof(struct resource)), sizeof(uint64_t));
    resources->extensions[resources->extension_count++] = (struct resource_extension){offset, finish};
    resources->record_size = offset + size;
    return offset;
}

// An entry is the summary itself, or points to a record that starts with it.
static struct resource *record_of(const struct resources *resources, const uint64_t *entry)
{
    return entry && resources->record_size ? (struct resource *)(uintptr_t)*entry : NULL;
}

static uint64_t *summary_of(const struct resources *resources, uint64_t *entry)
{
    struct resource *record = record_of(resources, entry);
    return record ? &record->summary : entry;
}

static uint64_t *find_locked(const struct resources *resources, enum resource_kind kind, uint64_t handle)
{
    return handle ? handle_map_find(&resources->kinds[kind].map, handle) : NULL;
}

static void release(const struct resources *resources, struct resource *record)
{
    if (!record)
        return;
    for (uint32_t i = 0; i < resources->extension_count; i++)
        if (resources->extensions[i].finish)
            resources->extensions[i].finish(resources->host,
                                            resource_data(record, resources->extensions[i].offset));
    host_release(resources->host, record);
}

void resources_finish(struct resources *resources)
{
    for (enum resource_kind kind = 0; kind < RESOURCE_KINDS; kind++) {
        struct handle_map *map = &resources->kinds[kind].map;
        for (uint32_t i = 0; i < map->capacity; i++)
            if (map->entries[i].handle)
                release(resources, record_of(resources, &map->entries[i].value));
        handle_map_finish(map, resources->host);
    }
    side_table_finish(&resources->first, resources->host, NULL);
}

bool resources_reserve(struct resources *resources, enum resource_kind kind, struct resource **record)
{
    *record = resources->record_size ? host_allocate_dirty(resources->host, resources->record_size) : NULL;
    if (resources->record_size && !*record)
        return false;
    if (*record)
        memset(*record + 1, 0, resources->record_size - sizeof **record);
    lock_acquire(&resources->lock);
    bool reserved = handle_map_reserve(&resources->kinds[kind].map, resources->host);
    lock_release(&resources->lock);
    if (!reserved)
        release(resources, *record);
    return reserved;
}

void resources_add_reserved(struct resources *resources, enum resource_kind kind, struct resource *record,
                            uint64_t handle, unsigned traits)
{
    struct handle_map *map = &resources->kinds[kind].map;
    if (record)
        *record = (struct resource){.summary = traits + ONE_OBJECT, .handle = handle};
    lock_acquire(&resources->lock);
    uint64_t *twin = find_locked(resources, kind, handle);
    if (twin)
        *summary_of(resources, twin) += ONE_OBJECT;
    if (handle && !twin)
        handle_map_put_reserved(map, handle, record ? (uintptr_t)record : traits + ONE_OBJECT);
    else
        handle_map_cancel(map);
    if (handle && !twin && traits)
        resources->kinds[kind].count_with_traits++;
    RELAXED_STORE(resources->kinds[kind].count, map->count);
    lock_release(&resources->lock);
    if (!handle || twin)
        release(resources, record);
}

static void unlink_locked(struct resources *resources, const struct resource *record)
{
    if (record->next)
        record->next->previous = record->previous;
    if (record->previous)
        record->previous->next = record->next;
    else
        side_table_set(&resources->first, resources->host, record->range, record->next);
}

void resources_remove(struct resources *resources, enum resource_kind kind, uint64_t handle)
{
    if (RELAXED_LOAD(resources->kinds[kind].count) == 0)
        return;
    struct resource *gone = NULL;
    lock_acquire(&resources->lock);
    uint64_t *entry = find_locked(resources, kind, handle);
    if (entry && (*summary_of(resources, entry) -= ONE_OBJECT) < ONE_OBJECT) {
        gone = record_of(resources, entry);
        if (*summary_of(resources, entry))
            resources->kinds[kind].count_with_traits--;
        handle_map_remove(&resources->kinds[kind].map, handle);
        RELAXED_STORE(resources->kinds[kind].count, resources->kinds[kind].map.count);
    }
    if (gone && gone->range)
        unlink_locked(resources, gone);
    lock_release(&resources->lock);
    release(resources, gone);
}

unsigned resources_traits(struct resources *resources, enum resource_kind kind, uint64_t handle)
{
    if (RELAXED_LOAD(resources->kinds[kind].count_with_traits) == 0)
        return 0;
    lock_acquire(&resources->lock);
    uint64_t *entry = find_locked(resources, kind, handle);
    unsigned traits = entry ? (uint32_t)*summary_of(resources, entry) : 0;
    lock_release(&resources->lock);
    return traits;
}

struct resource *resources_find_locked(const struct resources *resources, enum resource_kind kind,
                                       uint64_t handle)
{
    return record_of(resources, find_locked(resources, kind, handle));
}

struct resource *resources_find(struct resources *resources, enum resource_kind kind, uint64_t handle)
{
    lock_acquire(&resources->lock);
    struct resource *record = resources_find_locked(resources, kind, handle);
    lock_release(&resources->lock);
    return record;
}

// Empties the range's list, current or not, and points its members at `heir`, which may be NULL.
static struct resource *take_list_locked(struct resources *resources, const struct range *range,
                                         struct range *heir)
{
    struct resource *first = side_table_get(&resources->first, range);
    for (struct resource *record = first; record; record = record->next)
        record->range = heir;
    if (first)
        side_table_set(&resources->first, resources->host, range, NULL);
    return first;
}

static bool link_locked(struct resources *resources, struct resource *record, struct range *range,
                        uint64_t offset)
{
    if (!has_mark(range, MARK_TRACKED))
        take_list_locked(resources, range, NULL);
    struct resource *first = side_table_get(&resources->first, range);
    if (!side_table_set(&resources->first, resources->host, range, record))
        return false;
    *record = (struct resource){record->summary, record->handle,   .is_bound = true,
                                .range = range,  .offset = offset, .next = first};
    if (first)
        first->previous = record;
    return true;
}

void resources_note_bind(struct resources *resources, enum resource_kind kind, uint64_t handle,
                         struct range *range, uint64_t offset)
{
    unsigned marks = marks_lock(range);
    lock_acquire(&resources->lock);
    struct resource *record = resources_find_locked(resources, kind, handle);
    bool is_only_bind = record && !record->is_bound && record->summary < 2 * ONE_OBJECT &&
                        !(record->summary & (TRAIT_SPARSE | TRAIT_DISJOINT));
    bool listed = is_only_bind && link_locked(resources, record, range, offset);
    if (record && !listed)
        record->is_ambiguous = true;
    lock_release(&resources->lock);
    marks_unlock(range, marks | (listed ? MARK_TRACKED : MARK_OTHER_OBJECT));
}

bool resources_prepare_list(struct resources *resources, const struct range *range)
{
    lock_acquire(&resources->lock);
    take_list_locked(resources, range, NULL);
    bool prepared = side_table_set(&resources->first, resources->host, range, NULL);
    lock_release(&resources->lock);
    return prepared;
}

void resources_hand_over(struct resources *resources, struct range *source, struct range *destination)
{
    NOTIFY_OBSERVERS(resources->observers, handed_over, source, destination);
    if (!has_mark(source, MARK_TRACKED) && !has_mark(destination, MARK_TRACKED))
        return;
    unsigned marks = marks_lock(source) | MARK_TRACKED;
    lock_acquire(&resources->lock);
    take_list_locked(resources, source, NULL);
    struct resource *first = resources_first_in_locked(resources, destination);
    if (first && side_table_set(&resources->first, resources->host, source, first))
        take_list_locked(resources, destination, source);
    else if (first)
        marks |= MARK_OTHER_OBJECT;
    lock_release(&resources->lock);
    marks_unlock(source, marks);
}
