#include "cli/equal_stacks.h"

#include <stdlib.h>

#include "allocator/base/bits.h"
#include "cli/tree.h"

#define HISTORY_STRIDE 3 // sample, count, bytes

// Takes over the key, and returns the index that first came with an equal one.
static size_t first_with_key(struct editor *editor, json_t *seen, json_t *key, size_t index)
{
    char *text = key ? json_dumps(key, JSON_COMPACT) : NULL;
    json_decref(key);
    editor->failed |= !text;
    if (text && json_object_get(seen, text))
        index = (size_t)member_number(seen, text);
    else if (text)
        set_number(editor, seen, text, index);
    free(text);
    return index;
}

// `names` ends with NULL.
static json_t *key_of(struct editor *editor, const json_t *object, const char *const *names)
{
    json_t *key = json_array();
    for (; *names; names++) {
        json_t *value = json_object_get(object, *names);
        append_element(editor, key, value ? json_incref(value) : json_null());
    }
    return key;
}

// Tables here are arrays of numbers. An index that is not in the table stays.
static json_t *look_up(const json_t *table, json_t *index)
{
    bool is_there = json_is_number(index) && value_number(index) < json_array_size(table);
    return json_incref(is_there ? json_array_get(table, (size_t)value_number(index)) : index);
}

static void renumber(struct editor *editor, json_t *column, const json_t *table)
{
    for (size_t i = 0; i < json_array_size(column); i++)
        editor->failed |= json_array_set_new(column, i, look_up(table, json_array_get(column, i))) != 0;
}

// For each stack, the first that is equal to it.
static json_t *find_first_stacks(struct editor *editor, const json_t *frames, const json_t *stacks)
{
    static const char *const place[] = {"Module", "Function", "File", "Line", NULL};
    static const char *const address[] = {"Module", "Function", "Offset", NULL};
    json_t *seen = json_object(), *first_frames = json_array(), *first_stacks = json_array();
    for (size_t i = 0; i < json_array_size(frames); i++) {
        const json_t *frame = json_array_get(frames, i);
        json_t *key = key_of(editor, frame, json_object_get(frame, "Line") ? place : address);
        append_element(editor, first_frames, json_real((double)first_with_key(editor, seen, key, i)));
    }
    json_object_clear(seen);
    for (size_t i = 0; i < json_array_size(stacks); i++) {
        json_t *stack = json_array_get(stacks, i),
               *key = json_is_array(stack) ? json_copy(stack) : json_array();
        renumber(editor, key, first_frames);
        append_element(editor, first_stacks, json_real((double)first_with_key(editor, seen, key, i)));
    }
    json_decref(seen);
    json_decref(first_frames);
    return first_stacks;
}

static uint64_t element(const json_t *array, size_t index)
{
    return value_number(json_array_get(array, index));
}

// Returns the highest bytes of the sum.
static uint64_t add_history(struct editor *editor, json_t *sum, const json_t *part)
{
    const json_t *histories[] = {json_object_get(sum, "History"), json_object_get(part, "History")};
    if (!histories[0])
        return 0;
    json_t *merged = json_array();
    size_t next[2] = {0};
    uint64_t counts[2] = {0}, bytes[2] = {0}, highest = 0;
    while (next[0] < json_array_size(histories[0]) || next[1] < json_array_size(histories[1])) {
        uint64_t samples[2];
        for (size_t i = 0; i < 2; i++)
            samples[i] =
                next[i] < json_array_size(histories[i]) ? element(histories[i], next[i]) : UINT64_MAX;
        uint64_t sample = min_u64(samples[0], samples[1]);
        for (size_t i = 0; i < 2; i++) {
            if (samples[i] != sample)
                continue;
            counts[i] = element(histories[i], next[i] + 1);
            bytes[i] = element(histories[i], next[i] + 2);
            next[i] += HISTORY_STRIDE;
        }
        const uint64_t point[HISTORY_STRIDE] = {sample, counts[0] + counts[1], bytes[0] + bytes[1]};
        for (size_t i = 0; i < HISTORY_STRIDE; i++)
            append_element(editor, merged, json_real((double)point[i]));
        highest = max_u64(highest, bytes[0] + bytes[1]);
    }
    set_member(editor, sum, "History", merged);
    return highest;
}

static uint64_t add_u64(uint64_t a, uint64_t b)
{
    return a + b;
}

static void combine(struct editor *editor, json_t *sum, const json_t *part, const char *key,
                    uint64_t (*operation)(uint64_t, uint64_t))
{
    if (json_object_get(part, key))
        set_number(editor, sum, key, operation(member_number(sum, key), member_number(part, key)));
}

static void add_group(struct editor *editor, json_t *sum, const json_t *part)
{
    static const char *const figures[] = {"Count",    "Bytes", "FreedBytes", "MapCount",
                                          "MapBytes", "Made",  "MadeBytes"};
    static const char *const gains[] = {"Count", "Bytes", "BytesPerSecond", "BytesPerFrame"};
    for (size_t i = 0; i < sizeof figures / sizeof *figures; i++)
        combine(editor, sum, part, figures[i], add_u64);
    uint64_t peak = max_u64(member_number(sum, "PeakBytes"), member_number(part, "PeakBytes"));
    peak = max_u64(peak, max_u64(member_number(sum, "Bytes"), member_number(sum, "MapBytes")));
    set_number(editor, sum, "PeakBytes", max_u64(peak, add_history(editor, sum, part)));

    json_t *growth = json_object_get(sum, "Growth"), *more = json_object_get(part, "Growth");
    if (!json_is_object(growth)) {
        if (more)
            set_member(editor, sum, "Growth", json_incref(more));
        return;
    }
    for (size_t i = 0; i < sizeof gains / sizeof *gains; i++)
        combine(editor, growth, more, gains[i], add_u64);
    combine(editor, growth, more, "FromMilliseconds", min_u64);
    combine(editor, growth, more, "ToMilliseconds", max_u64);
    combine(editor, growth, more, "Frames", max_u64);
}

struct ranked {
    uint64_t keys[3]; // the largest come first
    size_t index;
};

static int compare_ranks(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;
    for (size_t i = 0; i < sizeof a->keys / sizeof *a->keys; i++)
        if (a->keys[i] != b->keys[i])
            return a->keys[i] < b->keys[i] ? 1 : -1;
    return (a->index > b->index) - (a->index < b->index);
}

// Makes again the two lists that name groups. `ranks` has room for them all.
static void list_groups(struct editor *editor, json_t *layer, json_t *resources, struct ranked *ranks)
{
    const json_t *groups = json_object_get(resources, "Groups");
    json_t *leaked = json_object_get(json_object_get(layer, "Leaks"), "Groups");
    json_array_clear(leaked);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i), *growth = json_object_get(group, "Growth");
        if (json_is_array(leaked) && member_number(group, "Count") > 0)
            append_element(editor, leaked, json_real((double)i));
        if (growth)
            ranks[count++] = (struct ranked){{member_number(growth, "Bytes")}, i};
    }
    qsort(ranks, count, sizeof *ranks, compare_ranks);
    json_t *growing = set_member(editor, resources, "Growing", json_array());
    for (size_t i = 0; i < count; i++)
        append_element(editor, growing, json_real((double)ranks[i].index));
}

// Keeps the groups that are their own first, in the layer's order.
static void drop_merged_groups(struct editor *editor, json_t *layer, json_t *resources, json_t *firsts)
{
    const json_t *groups = json_object_get(resources, "Groups");
    struct ranked *ranks = calloc(json_array_size(groups) + 1, sizeof *ranks);
    json_t *kept = json_array(), *places = json_copy(firsts);
    editor->failed |= !ranks || !places;
    size_t count = 0;
    for (size_t i = 0; !editor->failed && i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        if (element(firsts, i) == i)
            ranks[count++] =
                (struct ranked){{member_number(group, "Bytes") + member_number(group, "FreedBytes"),
                                 member_number(group, "Count"), member_number(group, "MapBytes")},
                                i};
    }
    if (count > 0)
        qsort(ranks, count, sizeof *ranks, compare_ranks);
    for (size_t i = 0; i < count; i++) {
        append_element(editor, kept, json_incref(json_array_get(groups, ranks[i].index)));
        editor->failed |= json_array_set_new(places, ranks[i].index, json_real((double)i)) != 0;
    }
    renumber(editor, firsts, places);
    const json_t *map = json_object_get(resources, "Map");
    renumber(editor, json_object_get(json_object_get(map, "Live"), "Group"), firsts);
    renumber(editor, json_object_get(json_object_get(map, "Allocations"), "Group"), firsts);
    if (set_member(editor, resources, "Groups", kept) && ranks && !editor->failed)
        list_groups(editor, layer, resources, ranks);
    json_decref(places);
    free(ranks);
}

bool equal_stacks_merge(json_t *layer)
{
    static const char *const identity[] = {"Name", "Kind", "Format", "Stack", "Merged", NULL};
    struct editor editor = {0};
    json_t *resources = json_object_get(layer, "Resources"), *groups = json_object_get(resources, "Groups");
    json_t *first_stacks = find_first_stacks(&editor, json_object_get(resources, "Frames"),
                                             json_object_get(resources, "Stacks"));
    const json_t *allocations = json_object_get(json_object_get(resources, "Map"), "Allocations");
    renumber(&editor, json_object_get(allocations, "Stack"), first_stacks);

    json_t *seen = json_object(), *firsts = json_array();
    bool has_merged = false;
    for (size_t i = 0; i < json_array_size(groups) && !editor.failed; i++) {
        json_t *group = json_array_get(groups, i), *stack = json_object_get(group, "Stack");
        if (stack)
            set_member(&editor, group, "Stack", look_up(first_stacks, stack));
        size_t first = stack ? first_with_key(&editor, seen, key_of(&editor, group, identity), i) : i;
        append_element(&editor, firsts, json_real((double)first));
        has_merged |= first != i;
        if (first != i)
            add_group(&editor, json_array_get(groups, first), group);
    }
    if (has_merged && !editor.failed)
        drop_merged_groups(&editor, layer, resources, firsts);
    json_decref(seen);
    json_decref(firsts);
    json_decref(first_stacks);
    return !editor.failed;
}
