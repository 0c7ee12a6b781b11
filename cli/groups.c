#include "cli/groups.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "layer/base/utf8.h"

#define FUNCTION_BYTES_MAX 700
// More than the layer records, even with inlined calls.
#define FRAMES_MAX 256

struct caption caption_format(const char *format, ...)
{
    struct caption label;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(label.text, sizeof label.text, format, arguments);
    va_end(arguments);
    char *end = label.text;
    for (size_t step; *end && (step = utf8_character_length(end)) > 0;)
        end += step;
    *end = '\0';
    return label;
}

static const struct kind {
    const char *name, *noun;
    bool is_whole_resource; // if not, its bytes would be misread under a name alone
} kinds[] = {
    {"vertex", "vertex buffer", true},
    {"index", "index buffer", true},
    {"uniform", "uniform buffer", true},
    {"storage", "storage buffer", true},
    {"indirect", "indirect buffer", true},
    {"staging", "staging buffer", true},
    {"depth", "depth image", true},
    {"memory", "memory with nothing bound", true},
    {"swapchain", "swapchain image, estimated", false},
    {"spanning", "buffer that spans an allocation", false},
    {"unused", "unused part of an allocation", false},
};

struct caption group_label(const json_t *group)
{
    const char *name = member_text(group, "Name");
    struct kind kind = {.noun = member_text(group, "Kind"), .is_whole_resource = true};
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        if (strcmp(kinds[i].name, member_text(group, "Kind")) == 0)
            kind = kinds[i];
    if (member_number(group, "Merged"))
        return caption_format("(everything else: %s)", kind.noun);
    if (*name)
        return kind.is_whole_resource ? caption_format("%s", name)
                                      : caption_format("%s (%s)", name, kind.noun);
    return caption_format("(%s%s)", kind.is_whole_resource ? "unnamed " : "", kind.noun);
}

struct amount group_amount(const json_t *group, enum moment moment)
{
    if (moment == MOMENT_OF_MAP)
        return (struct amount){member_number(group, "MapCount"), member_number(group, "MapBytes")};
    struct amount amount = {member_number(group, "Count"), member_number(group, "Bytes")};
    if (moment == MOMENT_END)
        amount_add(&amount, (struct amount){.bytes = member_number(group, "FreedBytes")});
    return amount;
}

// The dump may come from another system, so either separator counts.
const char *file_name_of(const char *path)
{
    const char *name = path + strlen(path);
    while (name > path && name[-1] != '/' && name[-1] != '\\')
        name--;
    return name;
}

// The compiler numbers its copies of a function anew in each build.
static int length_without_copy_suffix(const char *function)
{
    static const char *const suffixes[] = {".constprop", ".isra", ".part.", ".cold", ".lto_priv", " [clone"};
    size_t length = strlen(function);
    for (size_t i = 0; i < sizeof suffixes / sizeof *suffixes; i++) {
        const char *found = strstr(function, suffixes[i]);
        if (found && (size_t)(found - function) < length)
            length = (size_t)(found - function);
    }
    return (int)length;
}

static struct caption describe_frame(const json_t *resources, const json_t *frame, enum frame_style style)
{
    const char *function = member_text(frame, "Function"), *file = file_name_of(member_text(frame, "File"));
    const json_t *module =
        element_at(json_object_get(resources, "Modules"), json_object_get(frame, "Module"));
    const char *module_name = module ? file_name_of(member_text(module, "Path")) : "?";
    uint64_t line = member_number(frame, "Line"), offset = member_number(frame, "Offset");
    if (style == FRAME_POSITION)
        return caption_format("%020" PRIu64, *file && line ? line : offset);
    if (style == FRAME_FUNCTION && !*function)
        return caption_format("%s", module_name);
    if (style == FRAME_FUNCTION)
        return caption_format("%.*s", length_without_copy_suffix(function), function);
    struct caption place = *file && line ? caption_format("%s:%" PRIu64, file, line)
                                         : caption_format("%s+0x%" PRIx64, module_name, offset);
    // A template's name can be of any length, and must leave room for the place.
    int length = length_without_copy_suffix(function);
    struct caption name =
        caption_format("%.*s", length < FUNCTION_BYTES_MAX ? length : FUNCTION_BYTES_MAX, function);
    return *function ? caption_format("%s (%s)", name.text, place.text) : place;
}

char *group_site(const json_t *resources, const json_t *group, enum frame_style style)
{
    const json_t *stack = element_at(json_object_get(resources, "Stacks"), json_object_get(group, "Stack"));
    char *site = calloc(1, 1);
    for (size_t i = 0, length = 0; site && i < json_array_size(stack) && i < FRAMES_MAX; i++) {
        const json_t *frame = element_at(json_object_get(resources, "Frames"), json_array_get(stack, i));
        struct caption text = describe_frame(resources, frame, style);
        for (char *line_break; (line_break = strchr(text.text, '\n'));)
            *line_break = '?';
        size_t size = strlen(text.text) + sizeof "\n";
        char *grown = realloc(site, length + size);
        if (!grown) {
            free(site);
            return NULL;
        }
        site = grown;
        length += (size_t)snprintf(site + length, size, "%s\n", text.text);
        if (strcmp(member_text(frame, "Function"), "main") == 0)
            break;
    }
    return site;
}

bool site_take_frame(const char **site, struct caption *frame)
{
    const char *end = strchr(*site, '\n');
    if (!end)
        return false;
    *frame = caption_format("%.*s", (int)(end - *site), *site);
    *site = end + 1;
    return true;
}

struct tally groups_tally(const json_t *resources, enum moment moment, bool with_sites)
{
    struct tally tally = {0};
    const json_t *groups = json_object_get(resources, "Groups");
    for (size_t i = 0; i < json_array_size(groups); i++) {
        const json_t *group = json_array_get(groups, i);
        char *site = with_sites ? group_site(resources, group, FRAME_EXACT) : NULL;
        tally_add(&tally, group_label(group).text, with_sites ? site : "", SIDE_AFTER,
                  group_amount(group, moment));
        free(site);
    }
    tally_finish(&tally);
    return tally;
}
