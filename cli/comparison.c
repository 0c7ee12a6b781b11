#include "cli/comparison.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "cli/call_sites.h"
#include "cli/output.h"
#include "layer/base/name_stem.h"

static const char *const side_keys[SIDE_COUNT] = {"Before", "After"};

struct comparison {
    const struct dump_file *dumps;
    const json_t *resources[SIDE_COUNT];
    json_t *tables, *notes;
    struct editor editor;
};

static void add_note(struct comparison *comparison, const char *note)
{
    append_element(&comparison->editor, comparison->notes, json_string(note));
}

static void set_amount(struct editor *editor, json_t *object, struct amount amount)
{
    set_number(editor, object, "Count", amount.count);
    set_number(editor, object, "Bytes", amount.bytes);
}

static void add_row(struct editor *editor, json_t *rows, const struct tally_row *row)
{
    json_t *object = append_element(editor, rows, json_object());
    const char *site = row->site;
    struct caption frame;
    bool has_frames = site_take_frame(&site, &frame);
    set_member(editor, object, "Label",
               json_string(*row->label  ? row->label
                           : has_frames ? frame.text
                                        : "(no call site)"));
    json_t *stack = has_frames ? set_member(editor, object, "Stack", json_array()) : NULL;
    for (site = row->site; site_take_frame(&site, &frame);)
        append_element(editor, stack, json_string(frame.text));
    for (size_t side = 0; side < SIDE_COUNT; side++)
        set_amount(editor, set_member(editor, object, side_keys[side], json_object()), row->sides[side]);
}

// Releases the tally.
static void add_table(struct comparison *comparison, const char *title, struct tally *tally)
{
    struct editor *editor = &comparison->editor;
    tally_finish(tally);
    editor->failed |= tally->failed;
    if (tally->count > 0) {
        json_t *table = append_element(editor, comparison->tables, json_object());
        set_member(editor, table, "Title", json_string(title));
        json_t *rows = set_member(editor, table, "Rows", json_array());
        for (size_t i = 0; i < tally->count; i++)
            add_row(editor, rows, &tally->rows[i]);
    }
    tally_release(tally);
}

static bool has_stacks(const json_t *resources)
{
    return json_array_size(json_object_get(resources, "Frames")) > 0;
}

static bool has_functions(const json_t *resources)
{
    const json_t *frames = json_object_get(resources, "Frames"),
                 *groups = json_object_get(resources, "Groups");
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *stack = element_at(json_object_get(resources, "Stacks"),
                                         json_object_get(json_array_get(groups, i), "Stack"));
        if (*member_text(element_at(frames, json_array_get(stack, 0)), "Function"))
            return true;
    }
    return false;
}

static void compare_groups(struct comparison *comparison, enum moment moment)
{
    bool at_map = moment == MOMENT_OF_MAP;
    struct tally names = {0}, kinds = {0}, sites = {0};
    for (enum side side = SIDE_BEFORE; side < SIDE_COUNT; side++) {
        const json_t *groups = json_object_get(comparison->resources[side], "Groups");
        for (size_t i = 0; i < json_array_size(groups); i++) {
            const json_t *group = json_array_get(groups, i);
            tally_add(&names, group_label(group).text, "", side, group_amount(group, moment));
            if (at_map)
                tally_add(&kinds, member_text(group, "Kind"), "", side, group_amount(group, moment));
        }
    }
    if (has_stacks(comparison->resources[SIDE_BEFORE]) && has_stacks(comparison->resources[SIDE_AFTER]))
        call_sites_tally(&sites, comparison->resources, moment);
    add_table(comparison, at_map ? "By name" : "At the end, by name", &names);
    add_table(comparison, at_map ? "By call site" : "At the end, by call site", &sites);
    add_table(comparison, "By kind", &kinds);
}

// What a map says about allocations, which is all that a dump without resources has.
struct allocation_tallies {
    struct tally names, kinds, sizes;
};

static struct caption describe_type(const json_t *allocation)
{
    const char *type = member_text(allocation, "Type");
    struct caption label =
        caption_format("%s", strcmp(type, "UNKNOWN") == 0 || !*type ? "unbound or mixed" : type);
    for (char *c = label.text; *c; c++)
        *c = (char)(*c == '_' ? ' ' : tolower((unsigned char)*c));
    return label;
}

static struct caption allocation_label(const json_t *allocation)
{
    struct caption label = caption_format("%s", member_text(allocation, "Name")), stem;
    if (!*label.text)
        return caption_format("(unnamed: %s)", describe_type(allocation).text);
    name_stem(label.text, stem.text);
    return stem;
}

static void add_allocations(struct allocation_tallies *tallies, enum side side, const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const json_t *allocation = json_array_get(list, i);
        if (strcmp(member_text(allocation, "Type"), "FREE") == 0)
            continue;
        struct amount amount = {1, member_number(allocation, "Size")};
        tally_add(&tallies->names, allocation_label(allocation).text, "", side, amount);
        tally_add(&tallies->kinds, describe_type(allocation).text, "", side, amount);
        tally_add(&tallies->sizes, caption_format("%s each", phrase_from_bytes(amount.bytes).text).text, "",
                  side, amount);
    }
}

static void add_pool(struct allocation_tallies *tallies, enum side side, const json_t *pool)
{
    const char *id;
    const json_t *block;
    json_object_foreach(json_object_get(pool, "Blocks"), id, block)
        add_allocations(tallies, side, json_object_get(block, "Suballocations"));
    add_allocations(tallies, side, json_object_get(pool, "DedicatedAllocations"));
}

// A dump of an allocator that holds nothing needs no map to say so.
static bool has_map(const json_t *root)
{
    return json_object_get(root, "DefaultPools") || json_object_get(root, "CustomPools") ||
           member_number(json_object_get(root, "Total"), "AllocationCount") == 0;
}

static void compare_allocations(struct comparison *comparison)
{
    struct allocation_tallies tallies = {0};
    for (enum side side = SIDE_BEFORE; side < SIDE_COUNT; side++) {
        const json_t *root = comparison->dumps[side].root, *value;
        const char *type;
        json_object_foreach(json_object_get(root, "DefaultPools"), type, value)
            add_pool(&tallies, side, value);
        json_object_foreach(json_object_get(root, "CustomPools"), type, value)
        {
            for (size_t i = 0; i < json_array_size(value); i++)
                add_pool(&tallies, side, json_array_get(value, i));
        }
    }
    add_table(comparison, "By name", &tallies.names);
    add_table(comparison, "By size", &tallies.sizes);
    add_table(comparison, "By kind", &tallies.kinds);
}

// Without resources, a dump lists only its largest leaks, so their names are used only if that is all of
// them.
static void compare_ends(struct comparison *comparison)
{
    const json_t *leaks[SIDE_COUNT];
    bool is_complete = true;
    for (size_t side = 0; side < SIDE_COUNT; side++) {
        leaks[side] = json_object_get(comparison->dumps[side].layer, "Leaks");
        is_complete &= leaks[side] && json_array_size(json_object_get(leaks[side], "Largest")) ==
                                          member_number(leaks[side], "Allocations");
    }
    struct tally tally = {0};
    for (enum side side = SIDE_BEFORE; side < SIDE_COUNT; side++) {
        const json_t *list = is_complete ? json_object_get(leaks[side], "Largest") : NULL;
        for (size_t i = 0; i < json_array_size(list); i++)
            tally_add(&tally, allocation_label(json_array_get(list, i)).text, "", side,
                      (struct amount){1, member_number(json_array_get(list, i), "Size")});
        const json_t *total =
            json_object_get(json_object_get(comparison->dumps[side].layer, "Device"), "Total");
        if (!is_complete)
            tally_add(
                &tally, "(all allocations)", "", side,
                (struct amount){member_number(total, "LiveAllocations"), member_number(total, "LiveBytes")});
    }
    add_table(comparison, is_complete ? "At the end, by name" : "At the end", &tally);
}

static struct amount amount_of_stats(const json_t *stats)
{
    return (struct amount){member_number(stats, "AllocationCount"), member_number(stats, "AllocationBytes")};
}

static void compare_heaps(struct comparison *comparison)
{
    struct tally tally = {0};
    for (enum side side = SIDE_BEFORE; side < SIDE_COUNT; side++) {
        const char *name;
        const json_t *heap;
        json_object_foreach(json_object_get(comparison->dumps[side].root, "MemoryInfo"), name, heap)
            tally_add(&tally, caption_format("%s", name).text, "", side,
                      amount_of_stats(json_object_get(heap, "Stats")));
    }
    add_table(comparison, "By heap", &tally);
}

// Otherwise the map shows the same moment as the rest of the dump.
static bool has_earlier_map(const json_t *layer)
{
    return strcmp(member_text(json_object_get(layer, "Map"), "Moment"), "now") != 0;
}

static const char *describe_moment(const json_t *layer)
{
    const char *moment = member_text(json_object_get(layer, "Map"), "Moment");
    if (strcmp(moment, "peak") == 0)
        return "at the peak";
    return strcmp(moment, "failure") == 0 ? "at a failed allocation" : "when the dump was made";
}

static void describe_side(struct editor *editor, json_t *side, const struct dump_file *dump, const char *path)
{
    // A path need not be UTF-8. Whatever writes it out deals with that.
    set_member(editor, side, "File", json_string_nocheck(strcmp(path, "-") == 0 ? "standard input" : path));
    if (dump->layer)
        set_member(editor, side, "Program", json_string(dump_program_name(dump->layer)));
    json_t *gpu = json_object_get(json_object_get(dump->root, "General"), "GPU");
    if (gpu)
        set_member(editor, side, "GPU", json_incref(gpu));
    set_member(editor, side, "Moment", json_string(describe_moment(dump->layer)));
    const json_t *total = json_object_get(dump->root, "Total");
    set_amount(editor, side, amount_of_stats(total));
    set_number(editor, side, "HeldBytes", member_number(total, "BlockBytes"));
}

static void compare_dumps(struct comparison *comparison)
{
    const struct dump_file *before = &comparison->dumps[SIDE_BEFORE], *after = &comparison->dumps[SIDE_AFTER];
    const json_t *old = comparison->resources[SIDE_BEFORE], *new = comparison->resources[SIDE_AFTER];
    if (old && new)
        compare_groups(comparison, MOMENT_OF_MAP);
    else if (has_map(before->root) && has_map(after->root))
        compare_allocations(comparison);
    else
        add_note(comparison, "A dump has no detailed map, so only heaps and totals are compared.");
    compare_heaps(comparison);

    // A leak need not show at the peak.
    bool has_ends =
        before->layer && after->layer && (has_earlier_map(before->layer) || has_earlier_map(after->layer));
    if (has_ends && old && new)
        compare_groups(comparison, MOMENT_END);
    else if (has_ends)
        compare_ends(comparison);

    if (!old != !new)
        add_note(comparison, "Only one dump has buffers and images, so they are not compared.");
    else if (has_stacks(old) != has_stacks(new))
        add_note(comparison, "Only one dump has call sites, so they are not compared.");
    else if (has_functions(old) != has_functions(new))
        add_note(comparison,
                 "Only one dump has the names of its functions, so their call sites do not match. "
                 "'vma-layer run --stats' stores the names, and they then outlast a rebuild.");
    if (json_object_get(before->layer, "Others") || json_object_get(after->layer, "Others"))
        add_note(comparison, "A dump has several processes or GPUs. Only the first of each is compared.");
}

json_t *comparison_make(const struct dump_file dumps[SIDE_COUNT], const char *const paths[SIDE_COUNT])
{
    struct comparison comparison = {.dumps = dumps};
    struct editor *editor = &comparison.editor;
    json_t *root = json_object(), *diff = set_member(editor, root, "Diff", json_object());
    for (size_t side = 0; side < SIDE_COUNT; side++) {
        comparison.resources[side] = json_object_get(dumps[side].layer, "Resources");
        describe_side(editor, set_member(editor, diff, side_keys[side], json_object()), &dumps[side],
                      paths[side]);
    }
    comparison.tables = set_member(editor, diff, "Tables", json_array());
    comparison.notes = set_member(editor, diff, "Notes", json_array());
    compare_dumps(&comparison);
    if (!editor->failed)
        return root;
    json_decref(root);
    return NULL;
}
