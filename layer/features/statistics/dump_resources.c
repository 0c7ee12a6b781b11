#include "layer/features/statistics/dump_resources.h"

#include <stdlib.h>
#include <string.h>

#include "layer/base/vulkan/names.h"
#include "layer/features/statistics/dump_inventory.h"
#include "layer/features/tracker/growth.h"

// A dump without a map is asked for often, so its smaller groups are merged.
#define BRIEF_ROWS_MAX 256
#define NOT_MAPPED UINT32_MAX
#define MS_PER_SECOND 1000

// A group as it is now, and as it was in the map.
struct row {
    const struct inventory_group *group;
    const char *name;
    struct group_figures figures;
    uint64_t map_count, map_bytes;
    struct growth growth;
    uint32_t in_map; // its index in that inventory
    bool is_current, grows;
};

struct rows {
    struct row *items;
    uint32_t count;
};

static int descending(uint64_t a, uint64_t b)
{
    return (a < b) - (a > b);
}

static int compare_rows(const void *left, const void *right)
{
    const struct row *a = left, *b = right;
    int order =
        descending(a->figures.bytes + a->figures.freed_bytes, b->figures.bytes + b->figures.freed_bytes);
    order = order ? order : descending(a->figures.count, b->figures.count);
    order = order ? order : descending(a->map_bytes, b->map_bytes);
    order = order ? order : descending(a->figures.peak_bytes, b->figures.peak_bytes);
    return order ? order : descending(b->group->id, a->group->id);
}

// The room that others leave in a program's blocks is not growth, even if a spanning buffer counts it.
static bool is_growing(const struct inventory_group *group, const struct samples *samples,
                       struct growth *growth)
{
    return group->purpose != PURPOSE_UNUSED && growth_find(&group->series, samples, growth) &&
           (group->purpose != PURPOSE_SPANNING || growth->count > 0);
}

// Both inventories have their groups by id. One of the map's may have been merged since.
static void join(struct rows *rows, const struct inventory *present, const struct inventory *mapped)
{
    for (uint32_t i = 0, j = 0; i < present->group_count || j < mapped->group_count;) {
        uint64_t now = i < present->group_count ? present->groups[i].id : UINT64_MAX;
        uint64_t then = j < mapped->group_count ? mapped->groups[j].id : UINT64_MAX;
        struct row row = {.in_map = NOT_MAPPED, .is_current = now <= then};
        if (then <= now) {
            row.group = &mapped->groups[row.in_map = j++];
            row.name = mapped->names + row.group->name;
            row.map_count = row.group->figures.count;
            row.map_bytes = row.figures.peak_bytes = row.group->figures.bytes;
        }
        if (row.is_current) {
            row.group = &present->groups[i++];
            row.name = present->names + row.group->name;
            row.figures = row.group->figures;
            row.grows = present->samples && is_growing(row.group, present->samples, &row.growth);
        }
        rows->items[rows->count++] = row;
    }
}

// Most resources pass through a group without a name on their way to their own.
static bool is_worth_listing(const struct row *row)
{
    return row->figures.count || row->figures.ended || row->map_count ||
           (row->is_current && row->group->series.length);
}

static void merge_row(struct row *sum, struct row *part)
{
    sum->figures.count += part->figures.count;
    sum->figures.bytes += part->figures.bytes;
    sum->figures.freed_bytes += part->figures.freed_bytes;
    sum->figures.ended += part->figures.ended;
    sum->figures.ended_bytes += part->figures.ended_bytes;
    sum->figures.peak_bytes =
        max_u64(max_u64(sum->figures.peak_bytes, part->figures.peak_bytes), sum->figures.bytes);
    sum->map_count += part->map_count;
    sum->map_bytes += part->map_bytes;
    *part = (struct row){0};
}

// The merged groups are the first, one for each purpose.
static void merge_small_rows(struct rows *rows)
{
    qsort(rows->items + PURPOSE_COUNT, rows->count - PURPOSE_COUNT, sizeof *rows->items, compare_rows);
    for (uint32_t i = PURPOSE_COUNT + BRIEF_ROWS_MAX; i < rows->count; i++)
        if (!rows->items[i].grows)
            merge_row(&rows->items[rows->items[i].group->purpose], &rows->items[i]);
}

static void sort_rows(struct rows *rows)
{
    uint32_t kept = 0;
    for (uint32_t i = 0; i < rows->count; i++)
        if (is_worth_listing(&rows->items[i]))
            rows->items[kept++] = rows->items[i];
    rows->count = kept;
    qsort(rows->items, rows->count, sizeof *rows->items, compare_rows);
}

static void write_growth(struct json_writer *writer, const struct growth *growth)
{
    writer_open_line(writer, "Growth", '{');
    writer_number(writer, "FromMilliseconds", growth->from);
    writer_number(writer, "ToMilliseconds", growth->to);
    writer_number(writer, "Count", growth->count);
    writer_number(writer, "Bytes", growth->bytes);
    writer_number(writer, "BytesPerSecond", growth->bytes * MS_PER_SECOND / (growth->to - growth->from));
    if (growth->frames) {
        writer_number(writer, "Frames", growth->frames);
        writer_number(writer, "BytesPerFrame", growth->bytes / growth->frames);
    }
    writer_close(writer, '}');
}

static void write_history(struct json_writer *writer, const struct series *series)
{
    writer_open_line(writer, "History", '[');
    for (uint32_t i = 0; i < series->length; i++) {
        writer_number(writer, NULL, series->points[i].sample);
        writer_number(writer, NULL, series->points[i].count);
        writer_number(writer, NULL, series->points[i].bytes);
    }
    writer_close(writer, ']');
}

static void write_format(struct json_writer *writer, uint32_t format)
{
    static const char prefix[] = "VK_FORMAT_";
    struct vulkan_name name = format_name((VkFormat)format);
    writer_string(writer, "Format",
                  name.text + (strncmp(name.text, prefix, strlen(prefix)) ? 0 : strlen(prefix)));
}

static void write_row(struct json_writer *writer, const struct row *row, bool with_history,
                      struct numbering *stacks)
{
    const struct inventory_group *group = row->group;
    writer_open(writer, NULL, '{');
    if (*row->name)
        writer_string(writer, "Name", row->name);
    writer_string(writer, "Kind", purpose_name(group->purpose));
    if (group->format)
        write_format(writer, group->format);
    if (group->stack)
        writer_number(writer, "Stack", dump_number_stack(stacks, writer, group->stack));
    if (group->id < PURPOSE_COUNT)
        writer_number(writer, "Merged", 1);
    writer_number(writer, "Count", row->figures.count);
    writer_number(writer, "Bytes", row->figures.bytes);
    if (row->figures.freed_bytes)
        writer_number(writer, "FreedBytes", row->figures.freed_bytes);
    writer_number(writer, "MapCount", row->map_count);
    writer_number(writer, "MapBytes", row->map_bytes);
    writer_number(writer, "Made", row->figures.count + row->figures.ended);
    writer_number(writer, "MadeBytes",
                  row->figures.bytes + row->figures.freed_bytes + row->figures.ended_bytes);
    writer_number(writer, "PeakBytes", row->figures.peak_bytes);
    if (with_history)
        write_history(writer, row->is_current ? &group->series : &(struct series){0});
    if (row->grows)
        write_growth(writer, &row->growth);
    writer_close(writer, '}');
}

struct grower {
    uint64_t bytes;
    uint32_t row;
};

static int compare_growers(const void *left, const void *right)
{
    const struct grower *a = left, *b = right;
    return a->bytes != b->bytes ? descending(a->bytes, b->bytes) : descending(b->row, a->row);
}

static void write_growing(struct json_writer *writer, const struct rows *rows)
{
    struct grower *growers = calloc(rows->count + 1, sizeof *growers);
    writer->failed |= !growers;
    if (!growers)
        return;
    uint32_t count = 0;
    for (uint32_t i = 0; i < rows->count; i++)
        if (rows->items[i].grows)
            growers[count++] = (struct grower){rows->items[i].growth.bytes, i};
    qsort(growers, count, sizeof *growers, compare_growers);
    writer_open_line(writer, "Growing", '[');
    for (uint32_t i = 0; i < count; i++)
        writer_number(writer, NULL, growers[i].row);
    writer_close(writer, ']');
    free(growers);
}

static void write_kind_over_time(struct json_writer *writer, const struct inventory *inventory,
                                 enum purpose purpose)
{
    uint64_t changes[SERIES_SAMPLES] = {0};
    bool had_bytes = false;
    for (uint32_t i = 0; i < inventory->group_count; i++) {
        const struct series *series = &inventory->groups[i].series;
        for (uint32_t j = 0; inventory->groups[i].purpose == purpose && j < series->length; j++) {
            changes[series->points[j].sample] +=
                series->points[j].bytes - (j ? series->points[j - 1].bytes : 0);
            had_bytes |= series->points[j].bytes > 0;
        }
    }
    if (!had_bytes)
        return;
    writer_open_line(writer, purpose_name(purpose), '[');
    for (uint64_t sample = 0, bytes = 0; sample < inventory->samples->count; sample++)
        writer_number(writer, NULL, bytes += changes[sample]);
    writer_close(writer, ']');
}

static void write_timeline(struct json_writer *writer, const struct inventory *inventory)
{
    const struct samples *samples = inventory->samples;
    writer_open(writer, "Timeline", '{');
    writer_number(writer, "IntervalMilliseconds", samples->interval);
    writer_open_line(writer, "Frames", '[');
    for (uint32_t i = 0; i < samples->count; i++)
        writer_number(writer, NULL, samples->at[i].frame);
    writer_close(writer, ']');
    writer_open(writer, "Kinds", '{');
    for (enum purpose purpose = 0; purpose < PURPOSE_COUNT; purpose++)
        write_kind_over_time(writer, inventory, purpose);
    writer_close(writer, '}');
    writer_close(writer, '}');
}

static void write_map(struct json_writer *writer, const struct summary *summary,
                      const struct inventory *mapped, const struct rows *rows, struct numbering *stacks)
{
    uint32_t *row_of_group = calloc(mapped->group_count, sizeof *row_of_group);
    writer->failed |= !row_of_group;
    if (!row_of_group)
        return;
    for (uint32_t i = 0; i < rows->count; i++)
        if (rows->items[i].in_map != NOT_MAPPED)
            row_of_group[rows->items[i].in_map] = i;
    const struct inventory *present = summary->present->inventory;
    const struct endings *endings =
        &present->endings[summary->mapped_failure ? WATCHED_FAILURE : WATCHED_PEAK];
    bool is_watched = mapped != present && endings->map == mapped->number;
    dump_write_inventory(writer, mapped, row_of_group, is_watched ? endings : NULL, stacks);
    free(row_of_group);
}

uint32_t dump_write_resources(struct json_writer *writer, const struct summary *summary)
{
    const struct inventory *present = summary->present->inventory;
    const struct inventory *mapped = summary->past ? summary->past->inventory : present;
    bool has_map = summary->present->has_map;
    struct rows rows = {calloc((size_t)present->group_count + mapped->group_count, sizeof *rows.items), 0};
    writer->failed |= !rows.items;
    if (!rows.items)
        return 0;
    join(&rows, present, mapped);
    if (!has_map)
        merge_small_rows(&rows);
    sort_rows(&rows);

    writer_open(writer, "Resources", '{');
    writer_open_line(writer, "Total", '{');
#define WRITE_TOTAL(key, member) writer_number(writer, key, present->totals.member);
    RESOURCE_TOTALS(WRITE_TOTAL)
    if (present->missed)
        writer_number(writer, "Missed", present->missed);
    writer_close(writer, '}');
    struct numbering stacks = {0};
    uint32_t live_groups = 0;
    writer_open(writer, "Groups", '[');
    for (uint32_t i = 0; i < rows.count; i++) {
        write_row(writer, &rows.items[i], has_map && present->samples, &stacks);
        live_groups += rows.items[i].figures.count > 0;
    }
    writer_close(writer, ']');
    write_growing(writer, &rows);
    if (present->samples)
        write_timeline(writer, present);
    if (has_map)
        write_map(writer, summary, mapped, &rows, &stacks);
    dump_write_stacks(writer, &stacks, present->stacks);
    writer_close(writer, '}');
    numbering_finish(&stacks);
    free(rows.items);
    return live_groups;
}

void dump_write_leaked_resources(struct json_writer *writer, const struct summary *summary,
                                 uint32_t live_groups)
{
    writer_number(writer, "Resources", summary->present->inventory->totals.count);
    writer_open_line(writer, "Groups", '[');
    for (uint32_t i = 0; i < live_groups; i++)
        writer_number(writer, NULL, i);
    writer_close(writer, ']');
}
