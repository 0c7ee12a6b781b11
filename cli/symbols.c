#include "cli/symbols.h"

#include <stdlib.h>
#include <string.h>

#include "cli/debug_info.h"
#include "cli/equal_stacks.h"
#include "cli/tree.h"
#include "layer/base/utf8.h"

struct resolver {
    json_t *frames;
    json_t *inlined; // for each of the dump's own frames, the indexes of those that come before it
    size_t index;    // of the frame being resolved
    struct editor editor;
};

// Debug information may hold any bytes, and JSON only UTF-8.
static json_t *make_text(const char *bytes)
{
    size_t size = strlen(bytes) + 1;
    char *text = malloc(size);
    if (!text)
        return NULL;
    memcpy(text, bytes, size);
    for (char *next = text; *next; next += utf8_character_length(next))
        if (utf8_character_length(next) == 0)
            *next = '?';
    json_t *value = json_string(text);
    free(text);
    return value;
}

static void add_place(void *context, const struct source_place *place)
{
    struct resolver *resolver = context;
    json_t *frame = json_array_get(resolver->frames, resolver->index);
    if (place->is_inlined) {
        append_element(&resolver->editor, json_array_get(resolver->inlined, resolver->index),
                       json_real((double)json_array_size(resolver->frames)));
        frame = append_element(&resolver->editor, resolver->frames, json_copy(frame));
        set_number(&resolver->editor, frame, "Inlined", 1);
    }
    if (place->function)
        set_member(&resolver->editor, frame, "Function", make_text(place->function));
    if (place->file)
        set_member(&resolver->editor, frame, "File", make_text(place->file));
    if (place->file && place->line)
        set_number(&resolver->editor, frame, "Line", place->line);
}

static bool is_unresolved(const json_t *frame)
{
    return json_is_number(json_object_get(frame, "Module")) && !json_object_get(frame, "Function") &&
           !json_object_get(frame, "File") && !json_object_get(frame, "Inlined");
}

static void resolve_frames(struct resolver *resolver, const json_t *modules)
{
    size_t module_count = json_array_size(modules), frame_count = json_array_size(resolver->frames);
    struct opened {
        struct debug_info *info;
        bool was_tried;
    } *opened = calloc(module_count + 1, sizeof *opened);
    resolver->editor.failed |= !opened;
    for (resolver->index = 0; resolver->index < frame_count && !resolver->editor.failed; resolver->index++) {
        const json_t *frame = json_array_get(resolver->frames, resolver->index);
        uint64_t number = member_number(frame, "Module");
        append_element(&resolver->editor, resolver->inlined, json_array());
        if (!is_unresolved(frame) || number >= module_count)
            continue;
        const json_t *module = json_array_get(modules, (size_t)number);
        if (!opened[number].was_tried)
            opened[number] = (struct opened){
                debug_info_open(member_text(module, "Path"), member_text(module, "BuildId")), true};
        if (opened[number].info)
            debug_info_find(opened[number].info, member_number(frame, "Offset"), add_place, resolver);
    }
    for (size_t i = 0; opened && i < module_count; i++)
        if (opened[i].info)
            debug_info_close(opened[i].info);
    free(opened);
}

static void insert_inlined_frames(struct resolver *resolver, json_t *stack)
{
    json_t *longer = json_array(), *frame;
    size_t i;
    json_array_foreach(stack, i, frame)
    {
        uint64_t index = value_number(frame);
        if (index < json_array_size(resolver->inlined))
            resolver->editor.failed |=
                json_array_extend(longer, json_array_get(resolver->inlined, (size_t)index)) != 0;
        append_element(&resolver->editor, longer, json_incref(frame));
    }
    if (!resolver->editor.failed && json_array_size(longer) > json_array_size(stack))
        resolver->editor.failed = json_array_clear(stack) != 0 || json_array_extend(stack, longer) != 0;
    json_decref(longer);
}

bool symbols_resolve(json_t *layer)
{
    const json_t *resources = json_object_get(layer, "Resources");
    struct resolver resolver = {.frames = json_object_get(resources, "Frames")};
    if (json_array_size(resolver.frames) == 0)
        return true;
    resolver.inlined = json_array();
    resolve_frames(&resolver, json_object_get(resources, "Modules"));
    const json_t *stacks = json_object_get(resources, "Stacks");
    for (size_t i = 0; i < json_array_size(stacks) && !resolver.editor.failed; i++)
        insert_inlined_frames(&resolver, json_array_get(stacks, i));
    json_decref(resolver.inlined);
    return !resolver.editor.failed && equal_stacks_merge(layer);
}
