#include "layer/base/config/heap_limits.h"

#include <inttypes.h>
#include <string.h>

#include "layer/base/config/names.h"
#include "layer/base/config/number.h"

// Less would be shown as 0%.
#define PERCENT_MIN 1e-9
// A smaller number without a unit was probably meant as MiB or GiB.
#define BARE_BYTES_MIN (1 << 20)

static const char *const heap_kinds[] = {"device_local", "host", "vram", NULL};

static bool read_limit(const struct reader *reader, const struct field *field, const char *text, void *member)
{
    (void)field;
    struct config_limit *limit = member;
    if (config_limit_is_set(limit))
        return reader_fail(reader, "is given twice");
    const char *problem = strchr(text, '%') ? number_parse_real(text, "%", &limit->percent)
                                            : number_parse_size(text, &limit->bytes);
    if (!problem && limit->percent > 100)
        problem = "is more than the whole heap";
    if (!problem && limit->bytes == 0 && limit->percent < PERCENT_MIN)
        problem = "would allow no memory at all: for no limit, leave the heap out";
    if (problem)
        return field_reject(reader, text, problem);
    uint64_t bare;
    if (!number_parse_count(text, &bare) && bare < BARE_BYTES_MIN)
        reader_doubt(reader, "a limit of %" PRIu64 " means bytes; for more, add a unit, as in %" PRIu64 "%s",
                     bare, bare, bare < 64 ? "GiB" : "MiB");
    return true;
}

// After an unknown name, which is only a warning, *limit is NULL.
static bool find_limit(const struct reader *reader, struct config_heap_limits *limits, const char *heap,
                       struct config_limit **limit)
{
    *limit = NULL;
    size_t kind = name_find(heap, heap_kinds);
    uint64_t index;
    if (kind != NAME_NOT_FOUND)
        *limit = kind == 0 ? &limits->device_local : kind == 1 ? &limits->host : &limits->vram;
    else if (!number_parse_count(heap, &index) && index < VK_MAX_MEMORY_HEAPS)
        *limit = &limits->by_index[index];
    else if (*heap == '-' || (*heap >= '0' && *heap <= '9'))
        return reader_fail(reader, "\"%.80s\" is not a heap index from 0 to %u", heap,
                           VK_MAX_MEMORY_HEAPS - 1);
    else
        field_warn_unknown(reader, heap, heap_kinds);
    return true;
}

// "none", a limit for device_local, or heap=limit,heap=limit.
static bool read_limits_text(const struct reader *reader, const struct field *field, const char *text,
                             void *member)
{
    struct config_heap_limits *limits = member;
    *limits = (struct config_heap_limits){0};
    if (name_equals(text, "none") || name_equals(text, ""))
        return true;
    if (!strchr(text, '='))
        return read_limit(reader, field, text, &limits->device_local);

    char copy[CONFIG_VALUE_MAX];
    if (!field_copy_text(reader, text, copy))
        return false;
    // Khronos's layers also take a list with the separator of PATH, which is one of these.
    for (char *separator = copy; (separator = strpbrk(separator, ":;"));)
        *separator = ',';
    for (char *rest = copy; rest;) {
        char *value = name_split(&rest, ',');
        if (!*value)
            continue;
        const char *heap = name_split(&value, '=');
        if (!value)
            return field_reject(reader, heap, "is not heap=limit, as in device_local=1.5GiB,host=50%");
        struct config_limit *limit;
        struct reader here = reader_at_key(reader, heap);
        if (!find_limit(reader, limits, heap, &limit) || (limit && !read_limit(&here, field, value, limit)))
            return false;
    }
    return true;
}

static bool read_limits_json(const struct reader *reader, const struct field *field, json_t *object,
                             void *member)
{
    static const struct field_type limit_type = {.read_text = read_limit};
    static const struct field limit_field = {.type = &limit_type};
    if (json_is_array(object))
        return reader_fail(reader, "must be an object, as in { \"device_local\": \"2GiB\" }");
    if (!json_is_object(object))
        return field_read_scalar(reader, field, object, member);

    struct config_heap_limits *limits = member;
    *limits = (struct config_heap_limits){0};
    for (void *entry = json_object_iter(object); entry; entry = json_object_iter_next(object, entry)) {
        const char *heap = json_object_iter_key(entry);
        struct config_limit *limit;
        struct reader here = reader_at_key(reader, heap);
        if (!find_limit(reader, limits, heap, &limit) ||
            (limit && !field_read_scalar(&here, &limit_field, json_object_iter_value(entry), limit)))
            return false;
    }
    return true;
}

static void append_limit(char *text, const char *heap, const struct config_limit *limit)
{
    if (!config_limit_is_set(limit))
        return;
    char number[NUMBER_TEXT_MAX];
    if (limit->bytes)
        number_format_size(limit->bytes, number);
    else
        number_format_real(limit->percent, number);
    text_append(text, CONFIG_VALUE_MAX, "%s%s=%s%s", *text ? "," : "", heap, number, limit->bytes ? "" : "%");
}

static void format_limits(const struct field *field, const void *member, char *text)
{
    (void)field;
    const struct config_heap_limits *limits = member;
    for (unsigned i = 0; i < VK_MAX_MEMORY_HEAPS; i++) {
        char index[NUMBER_TEXT_MAX] = "";
        text_append(index, sizeof index, "%u", i);
        append_limit(text, index, &limits->by_index[i]);
    }
    append_limit(text, heap_kinds[0], &limits->device_local);
    append_limit(text, heap_kinds[1], &limits->host);
    append_limit(text, heap_kinds[2], &limits->vram);
    if (!*text)
        text_append(text, CONFIG_VALUE_MAX, "none");
}

const struct field_type field_heap_limits = {read_limits_text, read_limits_json, format_limits};
