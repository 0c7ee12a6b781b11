#include "layer/features/tracker/inventory.h"

#include <stdlib.h>
#include <string.h>

struct builder {
    struct inventory *inventory;
    bool failed;
};

static const struct host_memory c_library;

static void *make_array(struct builder *builder, uint64_t count, size_t item_size)
{
    void *array =
        count < UINT32_MAX && count < SIZE_MAX / item_size ? malloc((size_t)count * item_size + 1) : NULL;
    builder->failed |= !array;
    return array;
}

static void *copy_array(struct builder *builder, const void *items, uint32_t count, size_t item_size)
{
    void *array = make_array(builder, count, item_size);
    return array && count > 0 ? memcpy(array, items, count * item_size) : array;
}

static uint32_t append_name(struct builder *builder, const char *name, size_t length)
{
    struct inventory *inventory = builder->inventory;
    uint32_t start = inventory->names_length;
    char *names = start < UINT32_MAX / 2
                      ? host_grow_array(&c_library, inventory->names, 1, start, start + (uint32_t)length + 1,
                                        &inventory->names_capacity)
                      : NULL;
    builder->failed |= !names;
    if (!names)
        return 0;
    inventory->names = names;
    memcpy(names + start, name, length + 1);
    inventory->names_length += (uint32_t)length + 1;
    return start;
}

static uint32_t add_label(struct builder *builder, const struct label *label)
{
    return label ? append_name(builder, label->text, label->length) : 0;
}

static void copy_groups(struct builder *builder, struct groups *groups)
{
    struct inventory *inventory = builder->inventory;
    inventory->groups = make_array(builder, groups_count(groups), sizeof *inventory->groups);
    for (uint32_t i = 0; !builder->failed && i < groups_count(groups); i++) {
        const struct group *group = groups_at(groups, i);
        groups_at(groups, i)->row = i;
        inventory->groups[inventory->group_count++] = (struct inventory_group){
            .figures = group->figures,
            .id = group->id,
            .stack = group->stack,
            .name = *group->stem ? append_name(builder, group->stem, strlen(group->stem)) : 0,
            .format = group->format,
            .purpose = group->purpose,
        };
    }
}

static void copy_history(struct builder *builder, struct records *records)
{
    struct inventory *inventory = builder->inventory;
    struct groups *groups = &records->groups;
    uint64_t length = 0;
    for (uint32_t i = 0; i < groups_count(groups); i++)
        length += groups_at(groups, i)->series.length;
    inventory->samples = copy_array(builder, &groups->samples, 1, sizeof groups->samples);
    struct point *next = inventory->points = make_array(builder, length, sizeof *next);
    for (uint32_t i = 0; !builder->failed && i < groups_count(groups); i++) {
        const struct series *series = &groups_at(groups, i)->series;
        inventory->groups[i].series = (struct series){.points = next, .length = series->length};
        for (uint32_t j = 0; j < series->length; j++)
            *next++ = series->points[j];
    }
    for (unsigned map = 0; map < WATCHED_MAPS; map++) {
        const struct endings *endings = &records->endings[map];
        inventory->endings[map] = *endings;
        inventory->endings[map].items =
            copy_array(builder, endings->items, endings->count, sizeof *endings->items);
    }
}

static void copy_map(struct builder *builder, const struct records *records)
{
    struct inventory *inventory = builder->inventory;
    inventory->resources = make_array(builder, records->totals.count, sizeof *inventory->resources);
    inventory->allocations = make_array(builder, records->allocation_count, sizeof *inventory->allocations);
    inventory->binds = make_array(builder, records->bind_count, sizeof *inventory->binds);
    for (struct entry *entry = records->resources.oldest; entry && !builder->failed; entry = entry->newer) {
        struct tracked_resource *resource = (struct tracked_resource *)entry;
        resource->row = inventory->resource_count++;
        inventory->resources[resource->row] = (struct inventory_resource){
            .description = resource->description,
            .serial = resource->serial,
            .made = entry->made,
            .name = add_label(builder, label_of_resource(resource)),
            .group = entry->membership.group->row,
        };
    }
    for (struct entry *entry = records->allocations.oldest; entry && !builder->failed; entry = entry->newer) {
        const struct tracked_allocation *allocation = (struct tracked_allocation *)entry;
        uint32_t first_bind = inventory->bind_count;
        for (const struct bind *bind = allocation->binds; bind; bind = bind->next)
            inventory->binds[inventory->bind_count++] =
                (struct inventory_bind){bind->offset, bind->size, bind->resource->row};
        inventory->allocations[inventory->allocation_count++] = (struct inventory_allocation){
            .size = allocation->size,
            .made = entry->made,
            .stack = entry->stack,
            .name = add_label(builder, label_of_allocation(allocation)),
            .type = allocation->type,
            .group = entry->membership.group ? entry->membership.group->row : 0,
            .range_index = allocation->range->index,
            .bind_count = inventory->bind_count - first_bind,
        };
    }
}

struct inventory *inventory_take(struct tracker *tracker, unsigned parts)
{
    struct inventory *inventory = calloc(1, sizeof *inventory);
    if (!inventory)
        return NULL;
    struct builder builder = {.inventory = inventory};
    inventory->stacks = stacks_share(tracker->stacks);
    append_name(&builder, "", 0);
    struct records *records = tracker_lock(tracker);
    records_settle(records);
    records->totals.frames = tracker_frame(tracker);
    inventory->number = ++records->inventories;
    inventory->totals = records->totals;
    inventory->bound_bytes = records->bound_bytes;
    inventory->missed = records->missed;
    copy_groups(&builder, &records->groups);
    if (parts & INVENTORY_HISTORY && records->groups.samples.count > 0)
        copy_history(&builder, records);
    if (parts & INVENTORY_MAP)
        copy_map(&builder, records);
    tracker_unlock(tracker);
    if (!builder.failed)
        return inventory;
    inventory_release(inventory);
    return NULL;
}

void inventory_watch(const struct inventory *inventory, struct tracker *tracker, enum watched_map map)
{
    if (!inventory)
        return;
    struct endings *endings = &tracker_lock(tracker)->endings[map];
    endings->map = inventory->number;
    endings->serial_limit = inventory->totals.made;
    endings->count = 0;
    tracker_unlock(tracker);
}

void inventory_release(struct inventory *inventory)
{
    if (!inventory)
        return;
    stacks_release(inventory->stacks);
    free(inventory->groups);
    free(inventory->resources);
    free(inventory->allocations);
    free(inventory->binds);
    host_release(&c_library, inventory->names);
    free(inventory->samples);
    free(inventory->points);
    for (unsigned map = 0; map < WATCHED_MAPS; map++)
        free(inventory->endings[map].items);
    free(inventory);
}
