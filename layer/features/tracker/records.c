#include "layer/features/tracker/records.h"

#include <stdlib.h>

#include "allocator/base/bits.h"

static const struct host_memory c_library;

static void entries_add(struct entries *entries, struct entry *entry)
{
    entry->older = entries->newest;
    *(entry->older ? &entry->older->newer : &entries->oldest) = entry;
    entries->newest = entry;
}

static void entries_remove(struct entries *entries, const struct entry *entry)
{
    *(entry->older ? &entry->older->newer : &entries->oldest) = entry->newer;
    *(entry->newer ? &entry->newer->older : &entries->newest) = entry->older;
}

static bool spans(const struct tracked_resource *resource)
{
    return resource->description.purpose == PURPOSE_SPANNING;
}

const struct label *label_of_resource(const struct tracked_resource *resource)
{
    if (resource->entry.label)
        return resource->entry.label;
    const struct tracked_allocation *allocation = resource->whole.allocation;
    return allocation && allocation->filler == resource ? allocation->entry.label : NULL;
}

const struct label *label_of_allocation(const struct tracked_allocation *allocation)
{
    if (allocation->entry.label)
        return allocation->entry.label;
    return allocation->filler ? allocation->filler->entry.label : allocation->last_filler;
}

static uint64_t bytes_of(const struct tracked_resource *resource)
{
    const struct tracked_allocation *allocation = resource->whole.allocation;
    if (spans(resource) && allocation)
        return resource->bound_bytes -
               min_u64(resource->bound_bytes, allocation->bound_bytes - resource->whole.size);
    return resource->description.purpose == PURPOSE_SWAPCHAIN ? resource->description.size
                                                              : resource->bound_bytes;
}

static struct group_key key_of_resource(const struct tracked_resource *resource)
{
    return (struct group_key){label_of_resource(resource), resource->entry.stack,
                              resource->description.format, resource->description.purpose};
}

static struct group_key key_of_allocation(const struct tracked_allocation *allocation)
{
    return (struct group_key){.label = allocation->binds ? allocation->entry.label
                                                         : label_of_allocation(allocation),
                              .stack = allocation->entry.stack,
                              .purpose = allocation->binds ? PURPOSE_UNUSED : PURPOSE_MEMORY};
}

static void place_resource(struct records *records, struct tracked_resource *resource)
{
    struct group_key key = key_of_resource(resource);
    groups_place(&records->groups, &resource->entry.membership, &key, resource->counted_bytes);
}

// An allocation counts the bytes that no resource has.
static void place_allocation(struct records *records, struct tracked_allocation *allocation)
{
    struct group_key key = key_of_allocation(allocation);
    if (allocation->bound_bytes < allocation->size)
        groups_place(&records->groups, &allocation->entry.membership, &key,
                     allocation->size - allocation->bound_bytes);
    else
        groups_leave(&records->groups, &allocation->entry.membership);
}

void records_settle(struct records *records)
{
    for (struct entry *entry = records->resources.newest; entry && !entry->is_settled; entry = entry->older) {
        entry->is_settled = true;
        place_resource(records, (struct tracked_resource *)entry);
    }
    for (struct entry *entry = records->allocations.newest; entry && !entry->is_settled;
         entry = entry->older) {
        entry->is_settled = true;
        place_allocation(records, (struct tracked_allocation *)entry);
    }
}

static inline void count_resource(struct records *records, struct tracked_resource *resource)
{
    uint64_t bytes = bytes_of(resource);
    records->totals.bytes += bytes - resource->counted_bytes;
    resource->counted_bytes = bytes;
    if (resource->entry.is_settled)
        place_resource(records, resource);
}

static inline void count_allocation(struct records *records, struct tracked_allocation *allocation)
{
    if (allocation->cover && spans(allocation->cover))
        count_resource(records, allocation->cover);
    if (allocation->entry.is_settled)
        place_allocation(records, allocation);
}

static void assign_roles(struct tracked_allocation *allocation, const struct bind *bind)
{
    struct tracked_resource *resource = bind->resource;
    if (bind == &resource->whole && !allocation->filler && bind->size > allocation->size / 2)
        allocation->filler = resource;
    if (bind == &resource->whole && !allocation->cover && bind->size == allocation->size &&
        !describes_image(&resource->description))
        allocation->cover = resource;
    // Another resource of the same size is only an alias.
    const struct bind *other = allocation->cover == resource ? bind->next : bind;
    if (allocation->cover && other && other->size < allocation->size) {
        allocation->cover->description.purpose = PURPOSE_SPANNING;
        allocation->filler = NULL;
    }
}

// After these two, the resource and the allocation have yet to be counted.
static void attach(struct records *records, struct bind *bind, struct tracked_allocation *allocation)
{
    bind->allocation = allocation;
    bind->size = min_u64(bind->size, allocation->size - min_u64(allocation->size, bind->offset));
    bind->previous = NULL;
    bind->next = allocation->binds;
    if (bind->next)
        bind->next->previous = bind;
    allocation->binds = bind;
    allocation->was_bound = true;
    allocation->bound_bytes += bind->size;
    bind->resource->bound_bytes += bind->size;
    records->bound_bytes += bind->size;
    records->bind_count++;
    assign_roles(allocation, bind);
    if (allocation->last_filler) {
        free(allocation->last_filler);
        allocation->last_filler = NULL;
    }
}

static void detach(struct records *records, struct bind *bind, struct tracked_allocation *allocation)
{
    *(bind->previous ? &bind->previous->next : &allocation->binds) = bind->next;
    if (bind->next)
        bind->next->previous = bind->previous;
    allocation->bound_bytes -= bind->size;
    bind->resource->bound_bytes -= bind->size;
    records->bound_bytes -= bind->size;
    records->bind_count--;
    if (allocation->filler == bind->resource)
        allocation->filler = NULL;
    if (allocation->cover == bind->resource)
        allocation->cover = NULL;
    bind->allocation = NULL;
}

static void empty_allocation(struct records *records, struct tracked_allocation *allocation)
{
    for (struct bind *bind; (bind = allocation->binds);) {
        if (bind == &bind->resource->whole)
            groups_note_freed(&bind->resource->entry.membership, bind->resource->counted_bytes);
        detach(records, bind, allocation);
        count_resource(records, bind->resource);
    }
}

static void release_allocation(struct tracked_allocation *allocation)
{
    free(allocation->entry.label);
    free(allocation->last_filler);
    free(allocation);
}

static void end_destination(struct records *records, struct tracked_allocation *destination)
{
    side_table_set(&records->destinations, &c_library, destination->range, NULL);
    empty_allocation(records, destination);
    release_allocation(destination);
}

void records_end_allocation(struct records *records, const struct range *range)
{
    struct tracked_allocation *allocation = side_table_get(&records->by_range, range);
    if (!allocation) {
        if ((allocation = side_table_get(&records->destinations, range)))
            end_destination(records, allocation);
        return;
    }
    side_table_set(&records->by_range, &c_library, range, NULL);
    if (allocation->filler && !allocation->filler->entry.label) {
        allocation->filler->entry.label = allocation->entry.label;
        allocation->entry.label = NULL;
    }
    empty_allocation(records, allocation);
    groups_leave(&records->groups, &allocation->entry.membership);
    // One that has held resources is remembered by them.
    if (!allocation->was_bound) {
        struct group_key key = key_of_allocation(allocation);
        groups_note_ended(&records->groups, &key, allocation->size);
    }
    entries_remove(&records->allocations, &allocation->entry);
    records->allocated_bytes -= allocation->size;
    records->allocation_count--;
    release_allocation(allocation);
}

static bool index_allocation(struct records *records, struct side_table *table,
                             struct tracked_allocation *allocation)
{
    if (allocation && side_table_set(table, &c_library, allocation->range, allocation))
        return true;
    free(allocation);
    records->missed++;
    return false;
}

void records_add_allocation(struct records *records, struct tracked_allocation *allocation)
{
    if (!index_allocation(records, &records->by_range, allocation))
        return;
    entries_add(&records->allocations, &allocation->entry);
    records->allocated_bytes += allocation->size;
    records->allocation_count++;
}

static struct tracked_allocation *find_allocation(struct records *records, const struct range *range)
{
    struct tracked_allocation *allocation = side_table_get(&records->by_range, range);
    if (allocation || (allocation = side_table_get(&records->destinations, range)))
        return allocation;
    if ((allocation = malloc(sizeof *allocation)))
        *allocation = (struct tracked_allocation){.size = UINT64_MAX, .range = range, .is_destination = true};
    return index_allocation(records, &records->destinations, allocation) ? allocation : NULL;
}

// The resource has yet to be counted.
static void unbind(struct records *records, struct bind *bind)
{
    struct tracked_allocation *allocation = bind->allocation;
    if (!allocation)
        return;
    detach(records, bind, allocation);
    if (allocation->is_destination && !allocation->binds)
        end_destination(records, allocation);
    else
        count_allocation(records, allocation);
}

static struct bind *add_part(struct records *records, struct tracked_resource *resource, uint64_t part)
{
    struct bind *bind = malloc(sizeof *bind);
    if (bind && handle_map_put(&resource->parts, &c_library, part, (uintptr_t)bind))
        return bind;
    free(bind);
    records->missed++;
    return NULL;
}

void records_bind(struct records *records, struct tracked_resource *resource, uint64_t part,
                  const struct range *range, uint64_t offset, uint64_t size)
{
    const uint64_t *known = part ? handle_map_find(&resource->parts, part) : NULL;
    struct bind *bind = known ? (struct bind *)(uintptr_t)*known : &resource->whole;
    if (known || !part)
        unbind(records, bind);
    if (known) {
        handle_map_remove(&resource->parts, part);
        free(bind);
    }
    struct tracked_allocation *allocation = range ? find_allocation(records, range) : NULL;
    if (allocation && part && !(bind = add_part(records, resource, part)))
        allocation = NULL;
    if (allocation) {
        *bind = (struct bind){.resource = resource, .offset = offset, .size = size};
        attach(records, bind, allocation);
        count_allocation(records, allocation);
    }
    count_resource(records, resource);
}

void records_hand_over(struct records *records, const struct range *source, const struct range *destination)
{
    struct tracked_allocation *from = side_table_get(&records->destinations, destination);
    struct tracked_allocation *to = side_table_get(&records->by_range, source);
    if (!from || !to)
        return;
    // A resource that was made again for the move goes on under the old one's name.
    const struct label *old = to->filler ? to->filler->entry.label : to->last_filler;
    struct label *inherited = old ? label_create(old->text) : NULL;
    empty_allocation(records, to);
    for (struct bind *bind; (bind = from->binds);) {
        detach(records, bind, from);
        attach(records, bind, to);
        count_resource(records, bind->resource);
    }
    if (to->filler && !to->filler->entry.label)
        records_name_resource(records, to->filler, inherited);
    else
        free(inherited);
    count_allocation(records, to);
    end_destination(records, from);
}

void records_add_resource(struct records *records, struct tracked_resource *resource,
                          const struct description *description, const struct stack *stack, struct moment now)
{
    if (resource->objects++ > 0)
        return;
    resource->description = *description;
    resource->serial = records->totals.made++;
    resource->entry = (struct entry){.stack = stack, .made = now};
    entries_add(&records->resources, &resource->entry);
    records->totals.count++;
    count_resource(records, resource);
}

static void note_ending(struct records *records, struct endings *endings, struct ending ending)
{
    struct ending *items = host_grow_array(&c_library, endings->items, sizeof ending, endings->count,
                                           endings->count + 1, &endings->capacity);
    records->missed += !items;
    if (items) {
        endings->items = items;
        items[endings->count++] = ending;
    }
}

// With NULL for `records`, the allocations are not told.
static void release_parts(struct records *records, struct tracked_resource *resource)
{
    for (uint32_t i = 0; i < resource->parts.capacity; i++) {
        struct bind *bind = (struct bind *)(uintptr_t)resource->parts.entries[i].value;
        if (!resource->parts.entries[i].handle)
            continue;
        if (records)
            unbind(records, bind);
        free(bind);
    }
    if (resource->parts.capacity)
        handle_map_finish(&resource->parts, &c_library);
}

void records_end_resource(struct records *records, struct tracked_resource *resource, struct moment now)
{
    if (resource->objects == 0 || --resource->objects > 0)
        return;
    // All of these are likely to be out of the cache, and can be fetched at once.
    PREFETCH(resource->entry.label);
    PREFETCH(resource->entry.older);
    PREFETCH(resource->entry.newer);
    PREFETCH(resource->whole.allocation);
    PREFETCH(resource->whole.previous);
    PREFETCH(resource->whole.next);
    for (struct endings *endings = records->endings; endings < records->endings + WATCHED_MAPS; endings++)
        if (resource->serial < endings->serial_limit)
            note_ending(records, endings, (struct ending){resource->serial, now});
    records->totals.count--;
    records->totals.bytes -= resource->counted_bytes;
    struct group_key key = key_of_resource(resource);
    groups_leave(&records->groups, &resource->entry.membership);
    groups_note_ended(&records->groups, &key,
                      resource->counted_bytes + resource->entry.membership.freed_bytes);
    entries_remove(&records->resources, &resource->entry);

    // Memory that outlives its resource is often the leak, and has no name of its own.
    struct tracked_allocation *allocation = resource->whole.allocation;
    if (allocation && allocation->filler == resource) {
        free(allocation->last_filler);
        allocation->last_filler = resource->entry.label;
    } else {
        free(resource->entry.label);
    }
    unbind(records, &resource->whole);
    release_parts(records, resource);
}

void records_name_resource(struct records *records, struct tracked_resource *resource, struct label *label)
{
    free(resource->entry.label);
    resource->entry.label = label;
    count_resource(records, resource);
}

void records_name_allocation(struct records *records, const struct range *range, struct label *label)
{
    struct tracked_allocation *allocation = side_table_get(&records->by_range, range);
    free(allocation ? allocation->entry.label : label);
    if (!allocation)
        return;
    allocation->entry.label = label;
    count_allocation(records, allocation);
    if (allocation->filler)
        count_resource(records, allocation->filler);
}

static void release_indexed(const struct host_memory *host, void *allocation)
{
    (void)host;
    release_allocation(allocation);
}

void records_finish(struct records *records)
{
    for (struct entry *entry = records->resources.oldest; entry; entry = entry->newer) {
        free(entry->label);
        release_parts(NULL, (struct tracked_resource *)entry);
    }
    side_table_finish(&records->by_range, &c_library, release_indexed);
    side_table_finish(&records->destinations, &c_library, release_indexed);
    for (unsigned map = 0; map < WATCHED_MAPS; map++)
        host_release(&c_library, records->endings[map].items);
    groups_finish(&records->groups);
}
