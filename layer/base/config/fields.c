#include "layer/base/config/fields.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "layer/base/config/names.h"
#include "layer/base/config/number.h"

bool field_reject(const struct reader *reader, const char *text, const char *problem)
{
    return reader_fail(reader, "\"%.80s\" %s", text, problem);
}

void field_warn_unknown(const struct reader *reader, const char *name, const char *const *names)
{
    reader_warn(reader, "unknown key \"%.80s\"; did you mean \"%s\"?", name, name_nearest(name, names));
}

static bool copy_text(const struct reader *reader, const char *text, char *copy, size_t capacity)
{
    size_t length = strlen(text);
    if (length >= capacity)
        return reader_fail(reader, "is longer than %zu bytes", capacity - 1);
    memcpy(copy, text, length + 1);
    return true;
}

bool field_copy_text(const struct reader *reader, const char *text, char *copy)
{
    return copy_text(reader, text, copy, CONFIG_VALUE_MAX);
}

static bool read_size(const struct reader *reader, const struct field *field, const char *text, void *member)
{
    uint64_t bytes;
    const char *problem = number_parse_size(text, &bytes);
    if (problem)
        return field_reject(reader, text, problem);
    if (bytes < field->min || bytes > field->max) {
        bool small = bytes < field->min;
        char bound[NUMBER_TEXT_MAX];
        number_format_size(small ? field->min : field->max, bound);
        return reader_fail(reader, "\"%.80s\" is too %s: the %s is %s%s", text, small ? "small" : "large",
                           small ? "least" : "most", bound, small ? ", and a bare number means bytes" : "");
    }
    *(uint64_t *)member = bytes;
    return true;
}

static void format_size(const struct field *field, const void *member, char *text)
{
    (void)field;
    number_format_size(*(const uint64_t *)member, text);
}

const struct field_type field_size = {.read_text = read_size, .format = format_size};

static bool read_count(const struct reader *reader, const struct field *field, const char *text, void *member)
{
    uint64_t count;
    const char *problem = number_parse_count(text, &count);
    if (problem)
        return field_reject(reader, text, problem);
    if (count > field->max)
        return reader_fail(reader, "\"%.80s\" is too large: the most is %" PRIu64, text, field->max);
    *(uint32_t *)member = (uint32_t)count;
    return true;
}

static void format_count(const struct field *field, const void *member, char *text)
{
    (void)field;
    text_append(text, CONFIG_VALUE_MAX, "%" PRIu32, *(const uint32_t *)member);
}

const struct field_type field_count = {.read_text = read_count, .format = format_count};

bool field_read_choice(const struct reader *reader, const char *const *choices, const char *text,
                       size_t *index)
{
    *index = name_find(text, choices);
    if (*index != NAME_NOT_FOUND)
        return true;
    char problem[256] = "is not one of";
    for (size_t i = 0; choices[i]; i++)
        text_append(problem, sizeof problem, "%s %s", i ? "," : "", choices[i]);
    return field_reject(reader, text, problem);
}

static const char *const *switch_words(const struct field *field)
{
    // Off and on, in turn.
    static const char *const words[] = {"false", "true", "0", "1", "off", "on", "no", "yes", NULL};
    return field->choices ? field->choices : words;
}

static bool read_switch(const struct reader *reader, const struct field *field, const char *text,
                        void *member)
{
    size_t index;
    if (!field_read_choice(reader, switch_words(field), text, &index))
        return false;
    *(bool *)member = index % 2;
    return true;
}

static void format_switch(const struct field *field, const void *member, char *text)
{
    text_append(text, CONFIG_VALUE_MAX, "%s", switch_words(field)[*(const bool *)member]);
}

const struct field_type field_switch = {.read_text = read_switch, .format = format_switch};

static bool read_text(const struct reader *reader, const struct field *field, const char *text, void *member)
{
    return copy_text(reader, text, member, (size_t)field->max);
}

// "stats_file": false must not make a file named false.
bool field_read_string(const struct reader *reader, const struct field *field, json_t *value, void *member)
{
    if (!json_is_string(value))
        return reader_fail(reader, "must be text in quotes");
    return field->type->read_text(reader, field, json_string_value(value), member);
}

void field_format_text(const struct field *field, const void *member, char *text)
{
    (void)field;
    text_append(text, CONFIG_VALUE_MAX, "%s", (const char *)member);
}

const struct field_type field_text = {
    .read_text = read_text, .read_json = field_read_string, .format = field_format_text};

bool field_read_scalar(const struct reader *reader, const struct field *field, json_t *value, void *member)
{
    char number[NUMBER_TEXT_MAX];
    const char *text = number;
    if (json_is_string(value))
        text = json_string_value(value);
    else if (json_is_boolean(value))
        text = json_is_true(value) ? "true" : "false";
    else if (json_is_integer(value))
        snprintf(number, sizeof number, "%" PRId64, (int64_t)json_integer_value(value));
    else if (json_is_null(value))
        return reader_fail(reader, "cannot be null: leave the key out to get its default");
    else
        return reader_fail(reader, "must be one value, not %s",
                           json_is_array(value) ? "a list" : "an object");
    return field->type->read_text(reader, field, text, member);
}

bool field_read_text(const struct reader *reader, const struct field *field, const char *text, void *target)
{
    if (!field->type->read_text)
        return reader_fail(reader, "can be set only in the config file");
    return field->type->read_text(reader, field, text, (char *)target + field->offset);
}

bool field_is_untouched(const struct field *field, const char *text)
{
    return name_equals(text, "") || (field->initial && name_equals(text, field->initial));
}

void fields_set_defaults(const struct field_table *table, void *target)
{
    // A default is valid, so nothing is ever reported.
    const struct reader nowhere = {0};
    for (const struct field *field = table->fields; field < table->fields + table->count; field++)
        if (field->initial)
            field->type->read_text(&nowhere, field, field->initial, (char *)target + field->offset);
}

// The others are numbered after the table's fields.
static size_t find_name(const struct reader *reader, const struct field_table *table,
                        const struct field_other *others, const char *name)
{
    const char *names[FIELD_NAMES_MAX] = {0};
    for (size_t i = 0; i < table->count; i++)
        names[i] = table->fields[i].name;
    for (size_t i = 0; others && others[i].name; i++)
        names[table->count + i] = others[i].name;
    size_t index = name_find(name, names);
    if (index == NAME_NOT_FOUND)
        field_warn_unknown(reader, name, names);
    return index;
}

size_t fields_find(const struct reader *reader, const struct field_table *table, const char *name)
{
    return find_name(reader, table, NULL, name);
}

bool fields_read_object(const struct reader *reader, const struct field_table *table, json_t *object,
                        void *target, struct field_other *others, uint32_t *given)
{
    if (!json_is_object(object))
        return reader_fail(reader, "must be an object: { \"key\": value }");
    uint32_t seen = 0;
    for (void *entry = json_object_iter(object); entry; entry = json_object_iter_next(object, entry)) {
        const char *name = json_object_iter_key(entry);
        json_t *value = json_object_iter_value(entry);
        size_t index = find_name(reader, table, others, name);
        if (index == NAME_NOT_FOUND)
            continue;
        struct reader here = reader_at_key(reader, name);
        if (seen & 1u << index)
            return reader_fail(&here, "is given twice");
        seen |= 1u << index;

        if (index < table->count) {
            const struct field *field = &table->fields[index];
            void *member = (char *)target + field->offset;
            if (!(field->type->read_json ? field->type->read_json : field_read_scalar)(&here, field, value,
                                                                                       member))
                return false;
        } else if (others) {
            others[index - table->count].value = value;
        }
    }
    if (given)
        *given = seen;
    return true;
}
