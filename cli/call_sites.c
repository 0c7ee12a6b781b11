#include "cli/call_sites.h"

#include <stdlib.h>
#include <string.h>

// A group with its call site in each style.
struct entry {
    char *exact, *functions, *positions, *label;
    struct amount amount;
    enum side side;
};

// Whether the later run had every module of the earlier one, so that lines and offsets can be compared as
// they are.
static bool is_same_build(const json_t *const resources[SIDE_COUNT])
{
    const json_t *before = json_object_get(resources[SIDE_BEFORE], "Modules");
    const json_t *after = json_object_get(resources[SIDE_AFTER], "Modules");
    for (size_t b = 0; b < json_array_size(before); b++) {
        const char *id = member_text(json_array_get(before, b), "BuildId");
        bool found = false;
        for (size_t a = 0; a < json_array_size(after) && !found; a++)
            found = *id && strcmp(id, member_text(json_array_get(after, a), "BuildId")) == 0;
        if (!found)
            return false;
    }
    return true;
}

static int compare_functions(const struct entry *a, const struct entry *b)
{
    return strcmp(a->functions, b->functions);
}

static int compare_labels(const struct entry *a, const struct entry *b)
{
    return strcmp(a->label, b->label);
}

static int compare_places(const struct entry *a, const struct entry *b)
{
    return a->side != b->side ? (int)a->side - (int)b->side : strcmp(a->positions, b->positions);
}

static int by_functions_then_place(const void *a, const void *b)
{
    int order = compare_functions(a, b);
    return order ? order : compare_places(a, b);
}

static int by_label_then_place(const void *a, const void *b)
{
    int order = compare_labels(a, b);
    return order ? order : compare_places(a, b);
}

// The end of the entries from `first` on that are like it.
static struct entry *end_of_run(struct entry *first, const struct entry *end,
                                int (*compare)(const struct entry *a, const struct entry *b))
{
    struct entry *next = first;
    while (next < end && compare(first, next) == 0)
        next++;
    return next;
}

static void add_entries(struct tally *tally, const struct entry *first, const struct entry *end,
                        const char *site)
{
    for (const struct entry *entry = first; entry < end; entry++)
        tally_add(tally, "", site ? site : entry->exact, entry->side, entry->amount);
}

// An edit moves lines, but seldom changes their order. So if the same functions have as many sites on both
// sides, the first is matched with the first. The entries are sorted by place. False if the numbers differ.
static bool add_in_order(struct tally *tally, struct entry *first, struct entry *end)
{
    size_t sites[SIDE_COUNT] = {0};
    struct entry *after = first;
    for (struct entry *site = first; site < end; site = end_of_run(site, end, compare_places))
        sites[site->side]++;
    if (sites[SIDE_BEFORE] == 0 || sites[SIDE_AFTER] == 0) {
        add_entries(tally, first, end, NULL);
        return true;
    }
    if (sites[SIDE_BEFORE] != sites[SIDE_AFTER])
        return false;
    while (after->side != SIDE_AFTER)
        after++;
    for (struct entry *before = first; after < end;) {
        struct entry *next_before = end_of_run(before, end, compare_places);
        struct entry *next_after = end_of_run(after, end, compare_places);
        add_entries(tally, before, next_before, after->exact);
        add_entries(tally, after, next_after, after->exact);
        before = next_before;
        after = next_after;
    }
    return true;
}

// Where a site was added or removed, names tell the sites apart. Failing that, they share a row without
// lines.
static void add_rebuilt(struct tally *tally, struct entry *first, struct entry *end)
{
    if (add_in_order(tally, first, end))
        return;
    qsort(first, (size_t)(end - first), sizeof *first, by_label_then_place);
    for (struct entry *next; first < end; first = next) {
        next = end_of_run(first, end, compare_labels);
        if (!add_in_order(tally, first, next))
            add_entries(tally, first, next, first->functions);
    }
}

static bool read_entry(struct entry *entry, const json_t *resources, const json_t *group)
{
    struct caption label = group_label(group);
    size_t size = strlen(label.text) + 1;
    entry->label = malloc(size);
    if (entry->label)
        memcpy(entry->label, label.text, size);
    entry->exact = group_site(resources, group, FRAME_EXACT);
    entry->functions = group_site(resources, group, FRAME_FUNCTION);
    entry->positions = group_site(resources, group, FRAME_POSITION);
    return entry->label && entry->exact && entry->functions && entry->positions;
}

void call_sites_tally(struct tally *tally, const json_t *const resources[SIDE_COUNT], enum moment moment)
{
    const json_t *groups[SIDE_COUNT] = {json_object_get(resources[SIDE_BEFORE], "Groups"),
                                        json_object_get(resources[SIDE_AFTER], "Groups")};
    struct entry *entries = calloc(
        json_array_size(groups[SIDE_BEFORE]) + json_array_size(groups[SIDE_AFTER]) + 1, sizeof *entries);
    if (!entries) {
        tally->failed = true;
        return;
    }
    // Groups with nothing live are among them, since they too show where the sites are.
    struct entry *end = entries;
    for (enum side side = SIDE_BEFORE; side < SIDE_COUNT; side++) {
        for (size_t i = 0; i < json_array_size(groups[side]) && !tally->failed; i++, end++) {
            const json_t *group = json_array_get(groups[side], i);
            *end = (struct entry){.side = side, .amount = group_amount(group, moment)};
            tally->failed = !read_entry(end, resources[side], group);
        }
    }
    if (!tally->failed && is_same_build(resources)) {
        add_entries(tally, entries, end, NULL);
    } else if (!tally->failed) {
        qsort(entries, (size_t)(end - entries), sizeof *entries, by_functions_then_place);
        for (struct entry *first = entries, *next; first < end; first = next) {
            next = end_of_run(first, end, compare_functions);
            add_rebuilt(tally, first, next);
        }
    }
    for (struct entry *entry = entries; entry < end; entry++) {
        free(entry->label);
        free(entry->exact);
        free(entry->functions);
        free(entry->positions);
    }
    free(entries);
}
