#include "cli/tree.h"

#include "layer/base/json_writer.h"

uint64_t value_number(const json_t *value)
{
    double number = json_number_value(value);
    return number <= 0 ? 0 : number >= 0x1p64 ? UINT64_MAX : (uint64_t)number;
}

uint64_t member_number(const json_t *object, const char *key)
{
    return value_number(json_object_get(object, key));
}

const char *member_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

const json_t *element_at(const json_t *array, const json_t *index)
{
    bool is_valid = json_is_number(index) && value_number(index) < json_array_size(array);
    return is_valid ? json_array_get(array, (size_t)value_number(index)) : NULL;
}

json_t *set_member(struct editor *editor, json_t *object, const char *key, json_t *value)
{
    bool is_set = json_object_set_new(object, key, value) == 0;
    editor->failed |= !is_set;
    return is_set ? value : NULL;
}

void set_number(struct editor *editor, json_t *object, const char *key, uint64_t value)
{
    set_member(editor, object, key, json_real((double)value));
}

json_t *append_element(struct editor *editor, json_t *array, json_t *value)
{
    bool is_added = json_array_append_new(array, value) == 0;
    editor->failed |= !is_added;
    return is_added ? value : NULL;
}

static bool is_flat(json_t *container)
{
    size_t index;
    const char *key;
    json_t *child;
    json_array_foreach(container, index,
                       child) if (json_is_object(child) || json_is_array(child)) return false;
    json_object_foreach(container, key,
                        child) if (json_is_object(child) || json_is_array(child)) return false;
    return true;
}

static void write_value(struct json_writer *writer, const char *key, json_t *value)
{
    if (json_is_string(value)) {
        writer_string(writer, key, json_string_value(value));
        return;
    }
    if (json_is_number(value))
        writer_number(writer, key, value_number(value));
    if (!json_is_object(value) && !json_is_array(value))
        return;
    (is_flat(value) ? writer_open_line : writer_open)(writer, key, json_is_object(value) ? '{' : '[');
    size_t index;
    const char *name;
    json_t *child;
    json_array_foreach(value, index, child) write_value(writer, NULL, child);
    json_object_foreach(value, name, child) write_value(writer, name, child);
    writer_close(writer, json_is_object(value) ? '}' : ']');
}

char *tree_to_text(json_t *root, size_t *length)
{
    struct json_writer writer = {0};
    write_value(&writer, NULL, root);
    return writer_finish(&writer, length);
}
