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

static void count_resource(struct records *records, struct tracked_resource *resource)
{
    struct group_key key = {label_of_resource(resource), resource->entry.stack, resource->description.format,
                            resource->description.purpose};
    uint64_t bytes = bytes_of(resource);
    records->totals.bytes += bytes - resource->entry.membership.bytes;
    groups_place(&records->groups, &resource->entry.membership, &key, bytes);
}

// An allocation counts the bytes that no resource has.
static void count_allocation(struct records *records, struct tracked_allocation *allocation)
{
    struct entry *entry = &allocation->entry;
    if (allocation->is_destination)
        return;
    if (allocation->cover && spans(allocation->cover))
        count_resource(records, allocation->cover);
    if (allocation->bound_bytes >= allocation->size) {
        groups_leave(&records->groups, &entry->membership);
        return;
    }
    struct group_key key = {.label = allocation->binds ? entry->label : label_of_allocation(allocation),
                            .stack = entry->stack,
                            .purpose = allocation->binds ? PURPOSE_UNUSED : PURPOSE_MEMORY};
    groups_place(&records->groups, &entry->membership, &key, allocation->size - allocation->bound_bytes);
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
        struct membership *membership = &bind->resource->entry.membership;
        if (bind == &bind->resource->whole)
            groups_note_freed(membership, membership->bytes);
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

void records_end_allocation(struct records *records, const struct range *range)
{
    struct tracked_allocation *allocation = side_table_get(&records->by_range, range);
    if (!allocation)
        return;
    side_table_set(&records->by_range, &c_library, range, NULL);
    if (allocation->filler && !allocation->filler->entry.label) {
        allocation->filler->entry.label = allocation->entry.label;
        allocation->entry.label = NULL;
    }
    empty_allocation(records, allocation);
    // One that has held resources is remembered by them.
    (allocation->was_bound ? groups_leave : groups_end)(&records->groups, &allocation->entry.membership);
    if (!allocation->is_destination) {
        entries_remove(&records->allocations, &allocation->entry);
        records->allocated_bytes -= allocation->size;
        records->allocation_count--;
    }
    release_allocation(allocation);
}

static bool index_allocation(struct records *records, struct tracked_allocation *allocation)
{
    if (allocation && side_table_set(&records->by_range, &c_library, allocation->range, allocation))
        return true;
    free(allocation);
    records->missed++;
    return false;
}

void records_add_allocation(struct records *records, struct tracked_allocation *allocation)
{
    // The range may have been the destination of a move that was given up.
    if (allocation)
        records_end_allocation(records, allocation->range);
    if (!index_allocation(records, allocation))
        return;
    entries_add(&records->allocations, &allocation->entry);
    records->allocated_bytes += allocation->size;
    records->allocation_count++;
    count_allocation(records, allocation);
}

static struct tracked_allocation *find_allocation(struct records *records, const struct range *range)
{
    struct tracked_allocation *allocation = side_table_get(&records->by_range, range);
    if (allocation)
        return allocation;
    if ((allocation = malloc(sizeof *allocation)))
        *allocation = (struct tracked_allocation){.size = UINT64_MAX, .range = range, .is_destination = true};
    return index_allocation(records, allocation) ? allocation : NULL;
}

// The resource has yet to be counted.
static void unbind(struct records *records, struct bind *bind)
{
    struct tracked_allocation *allocation = bind->allocation;
    if (!allocation)
        return;
    detach(records, bind, allocation);
    if (allocation->is_destination && !allocation->binds)
        records_end_allocation(records, allocation->range);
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
    struct tracked_allocation *from = side_table_get(&records->by_range, destination);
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
    records_end_allocation(records, destination);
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
    for (struct endings *endings = records->endings; endings < records->endings + WATCHED_MAPS; endings++)
        if (resource->serial < endings->serial_limit)
            note_ending(records, endings, (struct ending){resource->serial, now});
    records->totals.count--;
    records->totals.bytes -= resource->entry.membership.bytes;
    groups_end(&records->groups, &resource->entry.membership);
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
    for (unsigned map = 0; map < WATCHED_MAPS; map++)
        host_release(&c_library, records->endings[map].items);
    groups_finish(&records->groups);
}
