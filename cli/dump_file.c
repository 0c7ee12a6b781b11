#include "cli/dump_file.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "allocator/base/bits.h"
#include "cli/foreign.h"
#include "cli/platform.h"
#include "cli/symbols.h"
#include "layer/base/config/encoding.h"
#include "layer/base/log.h"
#include "layer/base/utf8.h"
#include "layer/features/statistics/protocol.h"

// Browsers refuse a longer string, so no report could show such a dump.
#define DUMP_BYTES_MAX ((size_t)500 << 20)
#define WHITE_SPACE " \t\r\n"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"

// In a path, * is every member of an object and # every element of an array. A ? marks an optional member.
static const struct {
    const char *path;
    json_type type;
} required_shape[] = {
    {"General", JSON_OBJECT},
    {"General.?API", JSON_STRING},
    {"General.?GPU", JSON_STRING},
    {"General.?VmaLayer.FormatVersion", JSON_REAL},
    {"General.?VmaLayer.Program.Executable", JSON_STRING},
    {"General.?VmaLayer.Process.Untouched.*", JSON_REAL},
    {"General.?VmaLayer.Device.Total.Untouched.*", JSON_REAL},
    {"General.?VmaLayer.Device.Heaps.#.PeakHeldBytes", JSON_REAL},
    {"General.?VmaLayer.Map.Moment", JSON_STRING},
    {"General.?VmaLayer.?Failures.Causes.*", JSON_REAL},
    {"General.?VmaLayer.?Failures.List.#.Size", JSON_REAL},
    {"General.?VmaLayer.?Others.#.General.VmaLayer.Device.Total", JSON_OBJECT},
    {"Total.BlockCount", JSON_REAL},
    {"Total.BlockBytes", JSON_REAL},
    {"Total.AllocationCount", JSON_REAL},
    {"Total.AllocationBytes", JSON_REAL},
    {"MemoryInfo.*.Budget", JSON_OBJECT},
    {"MemoryInfo.*.Stats", JSON_OBJECT},
    {"?DefaultPools.*.?Blocks.*.TotalBytes", JSON_REAL},
    {"?DefaultPools.*.?Blocks.*.?Suballocations.#.Size", JSON_REAL},
    {"?DefaultPools.*.?DedicatedAllocations.#.Size", JSON_REAL},
    {"?DefaultPools.*.?Blocks.*.?Suballocations.#.?Type", JSON_STRING},
    {"?CustomPools.*.#.?Blocks.*.TotalBytes", JSON_REAL},
    {"?CustomPools.*.#.?Blocks.*.?Suballocations.#.Size", JSON_REAL},
    {"?CustomPools.*.#.?DedicatedAllocations.#.Size", JSON_REAL},
};

static bool has_shape(json_t *value, const char *path, json_type type)
{
    if (!value || !*path)
        return value && json_typeof(value) == type;
    size_t length = strcspn(path, ".");
    const char *rest = path + length + (path[length] == '.');
    json_t *child;
    if (*path == '#') {
        size_t index;
        json_array_foreach(value, index, child) if (!has_shape(child, rest, type)) return false;
        return json_is_array(value);
    }
    if (*path == '*') {
        const char *key;
        json_object_foreach(value, key, child) if (!has_shape(child, rest, type)) return false;
        return json_is_object(value);
    }
    bool optional = *path == '?';
    child = json_object_getn(value, path + optional, length - optional);
    return json_is_object(value) && ((optional && !child) || has_shape(child, rest, type));
}

static bool check_shape(const char *source, const struct dump_file *dump, bool converted)
{
    if (member_number(dump->layer, "FormatVersion") > DUMP_FORMAT_VERSION) {
        log_message(LOG_ERROR, "%s has a newer format than version %d, which this vma-layer reads", source,
                    DUMP_FORMAT_VERSION);
        return false;
    }
    for (size_t i = 0; i < sizeof required_shape / sizeof required_shape[0]; i++) {
        if (has_shape(dump->root, required_shape[i].path, required_shape[i].type))
            continue;
        char path[128] = "";
        char *end = path;
        for (const char *c = required_shape[i].path; *c; c++)
            if (*c != '?')
                *end++ = (char)(*c == '#' ? '*' : *c);
        log_message(LOG_ERROR, "%s is not a memory dump of vma-layer, VMA or D3D12MA: %s %s", source, path,
                    converted ? "cannot be derived from it" : "is missing or of the wrong type");
        return false;
    }
    return true;
}

// VMA copies the bytes of a name into its dump whatever they are.
static bool copy_as_utf8(const char *bytes, size_t length, struct dump_file *dump)
{
    size_t size = length + 1;
    for (size_t at = 0, step; at < length; at += step ? step : 1)
        size += (step = utf8_character_length(bytes + at)) ? 0 : strlen(UTF8_REPLACEMENT) - 1;
    char *end = dump->text = malloc(size);
    if (!end)
        return false;
    for (size_t at = 0, step; at < length; at += step ? step : 1) {
        step = utf8_character_length(bytes + at);
        size_t copied = step ? step : strlen(UTF8_REPLACEMENT);
        end = (char *)memcpy(end, step ? bytes + at : UTF8_REPLACEMENT, copied) + copied;
    }
    *end = '\0';
    dump->length = size - 1;
    return true;
}

// jansson reports most of its failed allocations as mistakes in the text.
static bool parser_ran_out;

static void *allocate_for_parser(size_t size)
{
    void *memory = malloc(size);
    parser_ran_out |= !memory;
    return memory;
}

// Whether the text is an object whose closing brace never comes.
static bool is_left_open(const char *text)
{
    text += strspn(text, WHITE_SPACE);
    if (*text != '{')
        return false;
    size_t depth = 0;
    for (bool quoted = false; *text; text++) {
        if (quoted && *text == '\\' && text[1])
            text++;
        else if (*text == '"')
            quoted = !quoted;
        else if (!quoted && strchr("{[", *text))
            depth++;
        else if (!quoted && strchr("}]", *text) && --depth == 0)
            return false;
    }
    return true;
}

// `position` is just past the token that the parser refused.
static bool has_trailing_comma(const char *text, size_t position)
{
    if (position == 0 || (text[--position] != '}' && text[position] != ']'))
        return false;
    while (position > 0 && strchr(WHITE_SPACE, text[position - 1]))
        position--;
    return position > 0 && text[position - 1] == ',';
}

static bool parse_text(const char *source, struct dump_file *dump)
{
    json_set_alloc_funcs(allocate_for_parser, free);
    parser_ran_out = false;
    foreign_repair_escapes(dump->text);
    json_error_t error;
    // As reals, since sizes are unsigned and jansson's integers are not.
    dump->root = json_loadb(dump->text, dump->length, JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, &error);
    if (dump->root && !parser_ran_out)
        return true;
    size_t position = (size_t)error.position < dump->length ? (size_t)error.position : dump->length;
    if (parser_ran_out)
        log_message(LOG_ERROR, "cannot read %s: out of memory", source);
    else if (strspn(dump->text, WHITE_SPACE) == dump->length)
        log_message(LOG_ERROR, "%s is empty", source);
    else if (has_trailing_comma(dump->text, position))
        log_message(LOG_ERROR, "%s is not valid JSON: line %d: there is a comma before the closing '%c'",
                    source, error.line, dump->text[position - 1]);
    else if (position + strspn(dump->text + position, WHITE_SPACE) == dump->length &&
             is_left_open(dump->text))
        log_message(LOG_ERROR, "%s is truncated: it ends on line %d, in the middle of its JSON", source,
                    error.line);
    else
        log_message(LOG_ERROR, "%s is not valid JSON: line %d: %s", source, error.line, error.text);
    return false;
}

// As D3D12MA writes, and as PowerShell saves a program's output.
static bool is_wide(const char *bytes, size_t length)
{
    return length >= 4 && (memcmp(bytes, "\xff\xfe", 2) == 0 || memcmp(bytes, "\xfe\xff", 2) == 0 ||
                           (memchr(bytes, '\0', 2) && memchr(bytes, '{', 4)));
}

// A program that saves an allocator's string often saves its terminator too.
static size_t length_without_terminator(const char *bytes, size_t length)
{
    static const char zeros[4];
    size_t unit = 1;
    if (is_wide(bytes, length))
        unit = memcmp(bytes, zeros, 2) == 0 || memcmp(bytes + 2, zeros, 2) == 0 ? 4 : 2;
    while (length % unit == 0 && length > unit && memcmp(bytes + length - unit, zeros, unit) == 0)
        length -= unit;
    return length;
}

static bool decode_text(const char *source, const char *bytes, size_t length, struct dump_file *dump)
{
    static struct config_messages messages;
    VkResult result;
    length = length_without_terminator(bytes, length);
    if (is_wide(bytes, length)) {
        result = encoding_decode(&(struct reader){.messages = &messages, .source = source}, bytes, length,
                                 &dump->text);
        dump->length = dump->text ? strlen(dump->text) : 0;
    } else {
        for (; strncmp(bytes, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0;
             bytes += strlen(BYTE_ORDER_MARK))
            length -= strlen(BYTE_ORDER_MARK);
        result = copy_as_utf8(bytes, length, dump) ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    if (result == VK_ERROR_OUT_OF_HOST_MEMORY)
        log_message(LOG_ERROR, "cannot read %s: out of memory", source);
    else if (result != VK_SUCCESS)
        log_message(LOG_ERROR, "%s", messages.error);
    return result == VK_SUCCESS;
}

static bool convert_and_check(const char *source, struct dump_file *dump)
{
    enum conversion conversion = foreign_convert(&dump->root);
    if (conversion == CONVERSION_TOO_OLD) {
        log_message(LOG_ERROR, "%s is in VMA 1's format; dumps from VMA 2.0 on can be read", source);
        return false;
    }
    if (conversion == CONVERSION_DONE) {
        free(dump->text);
        dump->text = tree_to_text(dump->root, &dump->length);
    }
    if (conversion == CONVERSION_OUT_OF_MEMORY || !dump->text) {
        log_message(LOG_ERROR, "cannot read %s: out of memory", source);
        return false;
    }
    dump->layer = dump_layer_of(dump->root);
    return check_shape(source, dump, conversion == CONVERSION_DONE);
}

bool dump_file_parse(const char *source, const char *bytes, size_t length, struct dump_file *dump)
{
    *dump = (struct dump_file){0};
    if (decode_text(source, bytes, length, dump) && parse_text(source, dump) &&
        convert_and_check(source, dump))
        return true;
    dump_file_release(dump);
    return false;
}

// The caller frees `*bytes`, even after a failure.
static int read_stream(FILE *file, char **bytes, size_t *length)
{
    if (os_file_size(file) > DUMP_BYTES_MAX)
        return EFBIG;
    for (size_t capacity = 1 << 16;; capacity = (size_t)min_u64(2 * (uint64_t)capacity, DUMP_BYTES_MAX + 1)) {
        char *grown = realloc(*bytes, capacity);
        if (!grown)
            return ENOMEM;
        *bytes = grown;
        *length += fread(grown + *length, 1, capacity - *length, file);
        if (*length > DUMP_BYTES_MAX)
            return EFBIG;
        if (*length < capacity) {
            grown[*length] = '\0';
            return ferror(file) ? errno : 0;
        }
    }
}

bool dump_file_load(const char *path, struct dump_file *dump)
{
    bool piped = strcmp(path, "-") == 0;
    const char *source = piped ? "standard input" : path;
    FILE *file = piped ? stdin : os_open_file(path, "r");
    char *bytes = NULL;
    size_t length = 0;
    int error = file ? read_stream(file, &bytes, &length) : errno;
    if (file && !piped)
        fclose(file);
    if (!error && !bytes)
        error = ENOMEM;
    if (error == EFBIG)
        log_message(LOG_ERROR, "%s is larger than %zu MiB, which is more than a browser can show", source,
                    DUMP_BYTES_MAX >> 20);
    else if (error)
        log_message(LOG_ERROR, "cannot read %s: %s", source,
                    error == ENOMEM ? "out of memory" : strerror(error));
    bool loaded = !error && dump_file_parse(source, bytes, length, dump);
    free(bytes);
    return loaded;
}

void dump_file_release(struct dump_file *dump)
{
    free(dump->text);
    json_decref(dump->root);
    *dump = (struct dump_file){0};
}

bool dump_file_resolve(struct dump_file *dump)
{
    bool has_frames = false, resolved = true;
    const json_t *part;
    for (size_t i = 0; resolved && (part = dump_file_part(dump, i)); i++) {
        json_t *layer = dump_layer_of(part);
        if (json_array_size(json_object_get(json_object_get(layer, "Resources"), "Frames")) == 0)
            continue;
        has_frames = true;
        resolved = symbols_resolve(layer);
    }
    if (!has_frames)
        return true;
    free(dump->text);
    dump->text = resolved ? tree_to_text(dump->root, &dump->length) : NULL;
    if (!dump->text)
        log_message(LOG_ERROR, "out of memory for the call sites");
    return dump->text;
}

json_t *dump_file_part(const struct dump_file *dump, size_t index)
{
    return index == 0 ? dump->root : json_array_get(json_object_get(dump->layer, "Others"), index - 1);
}

json_t *dump_layer_of(const json_t *root)
{
    return json_object_get(json_object_get(root, "General"), "VmaLayer");
}

const char *dump_program_name(const json_t *layer)
{
    const json_t *program = json_object_get(layer, "Program");
    return member_text(program, json_object_get(program, "Name") ? "Name" : "Executable");
}
