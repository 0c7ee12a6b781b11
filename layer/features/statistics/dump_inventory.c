#include "layer/features/statistics/dump_inventory.h"

#include <stdlib.h>

#include "layer/base/vulkan/names.h"
#include "layer/features/tracker/hash.h"

// `value` may use the row's index, `i`.
#define WRITE_COLUMN(key, count, value)                                                                      \
    do {                                                                                                     \
        writer_open_line(writer, key, '[');                                                                  \
        for (uint32_t i = 0; i < (count); i++)                                                               \
            writer_number(writer, NULL, value);                                                              \
        writer_close(writer, ']');                                                                           \
    } while (0)

struct tables {
    struct json_writer *writer;
    const struct inventory *inventory;
    struct numbering names, descriptions;
};

static uint32_t number_name(struct tables *tables, uint32_t name)
{
    const char *text = tables->inventory->names + name;
    return numbering_add(&tables->names, tables->writer, hash_bytes(text, strlen(text)), name);
}

static uint32_t number_description(struct tables *tables, uint32_t resource)
{
    const struct description *description = &tables->inventory->resources[resource].description;
    return numbering_add(&tables->descriptions, tables->writer, hash_bytes(description, sizeof *description),
                         resource);
}

static void write_description(struct json_writer *writer, const struct description *description)
{
    bool is_image = describes_image(description);
    writer_open_line(writer, NULL, '{');
    writer_string(writer, "Type", is_image ? "image" : "buffer");
    writer_number(writer, "Size", description->size);
    writer_string(writer, "Usage",
                  (is_image ? image_usage_names : buffer_usage_names)(description->usage).text);
    if (is_image) {
        writer_number(writer, "Width", description->width);
        writer_number(writer, "Height", description->height);
        writer_number(writer, "Depth", description->depth);
        writer_number(writer, "MipLevels", description->mip_levels);
        writer_number(writer, "Layers", description->layers);
        writer_number(writer, "Samples", description->samples);
    }
    if (description->is_sparse)
        writer_number(writer, "Sparse", 1);
    if (description->purpose == PURPOSE_SWAPCHAIN)
        writer_number(writer, "Estimate", 1);
    writer_close(writer, '}');
}

static void write_tables(const struct tables *tables)
{
    struct json_writer *writer = tables->writer;
    writer_open(writer, "Names", '[');
    for (uint32_t i = 0; i < tables->names.count; i++)
        writer_string(writer, NULL, tables->inventory->names + tables->names.items[i]);
    writer_close(writer, ']');
    writer_open(writer, "Descriptions", '[');
    for (uint32_t i = 0; i < tables->descriptions.count; i++)
        write_description(writer, &tables->inventory->resources[tables->descriptions.items[i]].description);
    writer_close(writer, ']');
}

// The binds in order, with a sparse resource's neighbouring pages joined.
struct layout {
    struct placed_bind {
        uint64_t offset, size;
        uint32_t resource, allocation;
    } * binds;
    uint32_t count;
    uint64_t *used_bytes; // of each allocation
};

static int compare_binds(const void *left, const void *right)
{
    const struct placed_bind *a = left, *b = right;
    if (a->offset != b->offset)
        return a->offset < b->offset ? -1 : 1;
    return (a->resource > b->resource) - (a->resource < b->resource);
}

static void lay_out_allocation(struct layout *layout, const struct inventory *inventory, uint32_t allocation,
                               const struct inventory_bind *given)
{
    struct placed_bind *binds = layout->binds + layout->count;
    uint32_t count = inventory->allocations[allocation].bind_count, kept = 0;
    for (uint32_t i = 0; i < count; i++)
        binds[i] = (struct placed_bind){given[i].offset, given[i].size, given[i].resource, allocation};
    qsort(binds, count, sizeof *binds, compare_binds);
    uint64_t end = 0;
    for (uint32_t i = 0; i < count; i++) {
        struct placed_bind bind = binds[i];
        if (inventory->resources[bind.resource].description.purpose != PURPOSE_SPANNING) {
            uint64_t start = max_u64(end, bind.offset);
            end = max_u64(start, bind.offset + bind.size);
            layout->used_bytes[allocation] += end - start;
        }
        if (kept > 0 && binds[kept - 1].resource == bind.resource &&
            binds[kept - 1].offset + binds[kept - 1].size == bind.offset)
            binds[kept - 1].size += bind.size;
        else
            binds[kept++] = bind;
    }
    layout->count += kept;
}

static void write_allocations(struct tables *tables, const uint32_t *rows, struct numbering *stacks)
{
    struct json_writer *writer = tables->writer;
    const struct inventory *inventory = tables->inventory;
    const struct inventory_allocation *allocations = inventory->allocations;
    uint32_t count = inventory->allocation_count;
    struct layout layout = {.binds = calloc(inventory->bind_count + 1, sizeof *layout.binds),
                            .used_bytes = calloc(count + 1, sizeof *layout.used_bytes)};
    if (!layout.binds || !layout.used_bytes) {
        writer->failed = true;
        count = 0;
    }
    for (uint32_t i = 0, first = 0; i < count; first += allocations[i++].bind_count)
        lay_out_allocation(&layout, inventory, i, inventory->binds + first);

    writer_open(writer, "Allocations", '{');
    WRITE_COLUMN("Name", count, number_name(tables, allocations[i].name));
    WRITE_COLUMN("Group", count, rows[allocations[i].group]);
    WRITE_COLUMN("Stack", count, dump_number_stack(stacks, writer, allocations[i].stack));
    WRITE_COLUMN("MemoryType", count, allocations[i].type);
    WRITE_COLUMN("Size", count, allocations[i].size);
    WRITE_COLUMN("UsedBytes", count, layout.used_bytes[i]);
    WRITE_COLUMN("Milliseconds", count, allocations[i].made.milliseconds);
    WRITE_COLUMN("Frame", count, allocations[i].made.frame);
    writer_close(writer, '}');
    writer_open(writer, "Binds", '{');
    WRITE_COLUMN("Resource", layout.count, layout.binds[i].resource);
    WRITE_COLUMN("Allocation", layout.count, layout.binds[i].allocation);
    WRITE_COLUMN("Offset", layout.count, layout.binds[i].offset);
    WRITE_COLUMN("Size", layout.count, layout.binds[i].size);
    writer_close(writer, '}');
    free(layout.binds);
    free(layout.used_bytes);
}

// The resource is there, since it was made before the inventory and ended after it.
static uint32_t row_of_serial(const struct inventory *inventory, uint64_t serial)
{
    uint32_t low = 0;
    for (uint32_t high = inventory->resource_count; high - low > 1;) {
        uint32_t middle = low + (high - low) / 2;
        *(inventory->resources[middle].serial <= serial ? &low : &high) = middle;
    }
    return low;
}

void dump_write_inventory(struct json_writer *writer, const struct inventory *inventory, const uint32_t *rows,
                          const struct endings *endings, struct numbering *stacks)
{
    struct tables tables = {.writer = writer, .inventory = inventory};
    number_name(&tables, 0);
    const struct inventory_resource *resources = inventory->resources;
    uint32_t count = inventory->resource_count;
    writer_open(writer, "Map", '{');
    writer_open(writer, "Live", '{');
    WRITE_COLUMN("Name", count, number_name(&tables, resources[i].name));
    WRITE_COLUMN("Group", count, rows[resources[i].group]);
    WRITE_COLUMN("Description", count, number_description(&tables, i));
    WRITE_COLUMN("Milliseconds", count, resources[i].made.milliseconds);
    WRITE_COLUMN("Frame", count, resources[i].made.frame);
    writer_close(writer, '}');
    write_allocations(&tables, rows, stacks);

    count = endings ? endings->count : 0;
    writer_open(writer, "Destroyed", '{');
    WRITE_COLUMN("Resource", count, row_of_serial(inventory, endings->items[i].serial));
    WRITE_COLUMN("Milliseconds", count, endings->items[i].at.milliseconds);
    WRITE_COLUMN("Frame", count, endings->items[i].at.frame);
    writer_close(writer, '}');
    write_tables(&tables);
    writer_close(writer, '}');
    numbering_finish(&tables.names);
    numbering_finish(&tables.descriptions);
}
