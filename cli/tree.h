// Reads, changes and writes a dump as a tree of jansson values. All numbers in it are reals.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <jansson.h>

// Within the range of its result.
uint64_t value_number(const json_t *value);
// A member of an object, or 0 or "" if there is none.
uint64_t member_number(const json_t *object, const char *key);
const char *member_text(const json_t *object, const char *key);
// NULL unless `index` is a number, and within the array.
const json_t *element_at(const json_t *array, const json_t *index);

// A tree is changed in many small steps, and any of them can run out of memory.
struct editor {
    bool failed;
};

// These take over `value`, and return it, or NULL if they fail. They accept the NULL of an earlier failure.
json_t *set_member(struct editor *editor, json_t *object, const char *key, json_t *value);
json_t *append_element(struct editor *editor, json_t *array, json_t *value);
void set_number(struct editor *editor, json_t *object, const char *key, uint64_t value);

// In the layer's own layout, and with whole numbers, which jansson would write with a point. It leaves out
// true, false and null, which no reader here uses. The caller frees the text. NULL without memory.
char *tree_to_text(json_t *root, size_t *length);
