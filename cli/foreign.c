#include "cli/foreign.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#define DIRECT3D "Direct3D 12"
#define KEY_MAX 64

void foreign_repair_escapes(char *text)
{
    for (char *c = text; (c = strchr(c, '\\')) && c[1]; c += 2) {
        if (c[1] != 'u' || strspn(c + 2, "0123456789KLMNOP") < 4)
            continue;
        for (char *digit = c + 2; digit < c + 6; digit++)
            *digit = (char)(*digit >= 'K' ? *digit - 'K' + 'A' : *digit);
    }
}

static bool has_prefix(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static void copy_member(struct editor *editor, json_t *to, const char *key, const json_t *from,
                        const char *old_key)
{
    json_t *value = json_object_get(from, old_key);
    if (value)
        set_member(editor, to, key, json_incref(value));
}

// The member, which is made if it is not there.
static json_t *need_member(struct editor *editor, json_t *object, const char *key, json_t *(*make)(void))
{
    json_t *member = json_object_get(object, key);
    return member ? member : set_member(editor, object, key, make());
}

// Development versions, which many programs carry, have the new names for these within the old layout.
static void convert_stats(struct editor *editor, json_t *to, const char *key, const json_t *old)
{
    static const char *const names[][2] = {{"BlockCount", "Blocks"},
                                           {"BlockBytes", "BlockBytes"},
                                           {"AllocationCount", "Allocations"},
                                           {"AllocationBytes", "UsedBytes"},
                                           {"UnusedRangeCount", "UnusedRanges"}};
    json_t *stats = set_member(editor, to, key, json_object());
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        copy_member(editor, stats, names[i][0], old, names[i][1]);
        copy_member(editor, stats, names[i][0], old, names[i][0]);
    }
    const json_t *used = json_object_get(old, "UsedBytes"), *unused = json_object_get(old, "UnusedBytes");
    if (json_is_number(used) && json_is_number(unused))
        set_member(editor, stats, "BlockBytes",
                   json_real((double)value_number(used) + (double)value_number(unused)));
}

// As printf's %p writes one, with glibc and with Microsoft's library.
static bool is_pointer(const char *text)
{
    if (has_prefix(text, "0x"))
        return text[2] && !text[2 + strspn(text + 2, "0123456789abcdef")];
    size_t digits = strspn(text, "0123456789ABCDEFabcdef");
    return !text[digits] && (digits == 8 || digits == 16);
}

static void convert_ranges(struct editor *editor, json_t *ranges)
{
    size_t index;
    json_t *range;
    json_array_foreach(ranges, index, range)
    {
        if (!json_is_object(range))
            continue;
        // In a virtual block, nothing says what an allocation holds.
        if (!json_object_get(range, "Type") || strcmp(member_text(range, "Type"), "VirtualAllocation") == 0)
            set_member(editor, range, "Type", json_string("ALLOCATION"));
        // VMA 2 has one member for both a name and a pointer.
        const char *data = member_text(range, "UserData");
        if (*data && !is_pointer(data) && !json_object_get(range, "Name"))
            copy_member(editor, range, "Name", range, "UserData");
    }
}

static void convert_block(struct editor *editor, json_t *block)
{
    copy_member(editor, block, "UnusedBytes", block, "UnusuedBytes"); // so spelled by early D3D12MA
    convert_ranges(editor, json_object_get(block, "Suballocations"));
}

static void convert_pool(struct editor *editor, json_t *pool)
{
    const char *id;
    json_t *block;
    json_object_foreach(json_object_get(pool, "Blocks"), id, block) convert_block(editor, block);
    copy_member(editor, pool, "DedicatedAllocations", pool, "CommittedAllocations");
    json_object_del(pool, "CommittedAllocations");
    convert_ranges(editor, json_object_get(pool, "DedicatedAllocations"));
}

// The old layouts list the allocations that have memory of their own beside the pools, and not in them.
static void convert_default_pools(struct editor *editor, json_t *root, json_t *pools, json_t *dedicated)
{
    if (!pools && !dedicated)
        return;
    pools = set_member(editor, root, "DefaultPools", pools ? json_incref(pools) : json_object());
    if (!json_is_object(pools))
        return;
    const char *type;
    json_t *value;
    json_object_foreach(dedicated, type, value)
    {
        json_t *pool = need_member(editor, pools, type, json_object);
        if (json_is_object(pool))
            set_member(editor, pool, "DedicatedAllocations", json_incref(value));
    }
    json_object_foreach(pools, type, value) convert_pool(editor, value);
}

static void convert_vma2_heap(struct editor *editor, json_t *heap, const json_t *old)
{
    copy_member(editor, heap, "Flags", old, "Flags");
    copy_member(editor, heap, "Size", old, "Size");
    json_t *budget = set_member(editor, heap, "Budget", json_object());
    copy_member(editor, budget, "BudgetBytes", json_object_get(old, "Budget"), "Budget");
    copy_member(editor, budget, "UsageBytes", json_object_get(old, "Budget"), "Usage");
    convert_stats(editor, heap, "Stats", json_object_get(old, "Stats"));
    // VMA 2 leaves out the figures exactly when the heap has no block.
    static const char *const counts[] = {"BlockCount", "BlockBytes", "AllocationCount", "AllocationBytes"};
    for (size_t i = 0; i < sizeof counts / sizeof *counts && !json_object_get(old, "Stats"); i++)
        set_number(editor, json_object_get(heap, "Stats"), counts[i], 0);
}

static void convert_vma2_pool(struct editor *editor, json_t *root, const char *id, json_t *pool)
{
    char type[KEY_MAX] = "Unknown type";
    if (json_is_number(json_object_get(pool, "MemoryTypeIndex")))
        snprintf(type, sizeof type, "Type %" PRIu64, member_number(pool, "MemoryTypeIndex"));
    json_t *list =
        need_member(editor, need_member(editor, root, "CustomPools", json_object), type, json_array);
    if (!append_element(editor, list, json_incref(pool)) || !json_is_object(pool))
        return;
    const char *name = member_text(pool, "Name");
    set_member(editor, pool, "Name", json_sprintf("%s%s%s", id, *name ? " - " : "", name));
    convert_pool(editor, pool);
}

static void convert_vma2(struct editor *editor, json_t *root, json_t *old)
{
    convert_stats(editor, root, "Total", json_object_get(old, "Total"));
    const char *key;
    json_t *value;
    json_object_foreach(old, key, value)
    {
        if (has_prefix(key, "Heap "))
            convert_vma2_heap(
                editor, set_member(editor, json_object_get(root, "MemoryInfo"), key, json_object()), value);
    }
    convert_default_pools(editor, root, json_object_get(old, "DefaultPools"),
                          json_object_get(old, "DedicatedAllocations"));
    json_object_foreach(json_object_get(old, "Pools"), key, value)
        convert_vma2_pool(editor, root, key, value);
}

static void convert_early_d3d12ma(struct editor *editor, json_t *root, json_t *old)
{
    convert_stats(editor, root, "Total", json_object_get(old, "Total"));
    const char *key;
    json_t *value;
    json_object_foreach(json_object_get(old, "Budget"), key, value)
    {
        json_t *heap = set_member(editor, json_object_get(root, "MemoryInfo"), key, json_object());
        json_t *budget = set_member(editor, heap, "Budget", json_object());
        copy_member(editor, budget, "BudgetBytes", value, "BudgetBytes");
        copy_member(editor, budget, "UsageBytes", value, "UsageBytes");
        convert_stats(editor, heap, "Stats", value);
    }
    const json_t *map = json_object_get(old, "DetailedMap");
    convert_default_pools(editor, root, json_object_get(map, "DefaultPools"),
                          json_object_get(map, "CommittedAllocations"));
    copy_member(editor, root, "CustomPools", map, "Pools");
    json_object_foreach(json_object_get(root, "CustomPools"), key, value)
    {
        for (size_t i = 0; i < json_array_size(value); i++)
            convert_pool(editor, json_array_get(value, i));
    }
}

// VMA writes Stats, and the block in Details if asked to. D3D12MA writes the block alone.
static void convert_virtual_block(struct editor *editor, json_t *root, json_t *old)
{
    const json_t *stats = json_object_get(old, "Stats");
    json_t *block = stats ? json_object_get(old, "Details") : old;
    convert_stats(editor, root, "Total", stats ? stats : block);
    if (!block)
        return;
    convert_block(editor, block);
    json_t *pools = set_member(editor, root, "DefaultPools", json_object());
    json_t *pool = set_member(editor, pools, "Virtual block", json_object());
    set_member(editor, set_member(editor, pool, "Blocks", json_object()), "0", json_incref(block));

    uint64_t size = member_number(block, "TotalBytes"), unused = member_number(block, "UnusedBytes");
    if (!stats && json_is_number(json_object_get(block, "UnusedBytes")) && unused <= size) {
        json_t *total = json_object_get(root, "Total");
        set_number(editor, total, "BlockCount", 1);
        set_number(editor, total, "BlockBytes", size);
        set_number(editor, total, "AllocationBytes", size - unused);
    }
}

// On resource heap tier 1 a heap type has three pools, and each repeats all its committed allocations.
static bool merge_repeated_allocations(struct editor *editor, json_t *pools, const char *heap_type)
{
    static const char *const classes[] = {"Buffers", "Textures", "Textures RT/DS"};
    json_t *members[sizeof classes / sizeof *classes], *list = NULL;
    for (size_t i = 0; i < sizeof classes / sizeof *classes; i++) {
        char key[KEY_MAX];
        snprintf(key, sizeof key, "%s - %s", heap_type, classes[i]);
        members[i] = json_object_get(pools, key);
        json_t *own = json_object_get(members[i], "DedicatedAllocations");
        if (json_array_size(own) == 0 || (list && !json_equal(list, own)))
            return false;
        list = own;
    }
    set_member(editor, set_member(editor, pools, heap_type, json_object()), "DedicatedAllocations",
               json_incref(list));
    for (size_t i = 0; i < sizeof classes / sizeof *classes; i++)
        json_object_del(members[i], "DedicatedAllocations");
    return true;
}

// Returns whether anything needed it.
static bool correct_d3d12ma(struct editor *editor, json_t *root)
{
    static const char *const heap_types[] = {"DEFAULT", "UPLOAD", "READBACK", "GPU_UPLOAD"};
    bool changed = false;
    for (size_t i = 0; i < sizeof heap_types / sizeof *heap_types; i++)
        changed |= merge_repeated_allocations(editor, json_object_get(root, "DefaultPools"), heap_types[i]);
    // Version 2.0.0 writes 0 for a size that it does not know.
    json_t *local = json_object_get(json_object_get(root, "MemoryInfo"), "L1");
    if (member_number(local, "Size") == 0)
        changed |= json_object_del(local, "Size") == 0;
    return changed;
}

static const struct format {
    const char *members[2]; // of the root, by which it is known
    const char *origin, *api;
    void (*convert)(struct editor *editor, json_t *root, json_t *old);
} formats[] = {
    {{"Total", "Heap 0"}, "VMA 2", "Vulkan", convert_vma2},
    {{"Total", "DEFAULT"}, "D3D12MA 1", DIRECT3D, convert_early_d3d12ma},
    {{"Stats", "Stats"}, "virtual block", NULL, convert_virtual_block},
    {{"TotalBytes", "Suballocations"}, "virtual block", NULL, convert_virtual_block},
};

static void convert_format(struct editor *editor, const struct format *format, json_t **root)
{
    json_t *old = *root;
    *root = json_object();
    json_t *general = set_member(editor, *root, "General", json_object());
    set_member(editor, general, "Origin", json_string(format->origin));
    if (format->api)
        set_member(editor, general, "API", json_string(format->api));
    set_member(editor, *root, "MemoryInfo", json_object());
    format->convert(editor, *root, old);
    json_decref(old);
}

enum conversion foreign_convert(json_t **root)
{
    if (json_object_get(json_object_get(*root, "Total"), "Suballocations"))
        return CONVERSION_TOO_OLD;
    struct editor editor = {0};
    const json_t *general = json_object_get(*root, "General");
    bool changed = strcmp(member_text(general, "API"), DIRECT3D) == 0 && correct_d3d12ma(&editor, *root);
    for (size_t i = 0; i < sizeof formats / sizeof *formats && !general && !changed; i++) {
        changed =
            json_object_get(*root, formats[i].members[0]) && json_object_get(*root, formats[i].members[1]);
        if (changed)
            convert_format(&editor, &formats[i], root);
    }
    return editor.failed ? CONVERSION_OUT_OF_MEMORY : changed ? CONVERSION_DONE : CONVERSION_NONE;
}
