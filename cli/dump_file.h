// Reads a JSON dump, ours or VMA's.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <jansson.h>

struct dump_file {
    char *text; // valid JSON and valid UTF-8, NUL-terminated
    size_t length;
    json_t *root;
    json_t *layer; // General.VmaLayer, or NULL in a dump of VMA's
};

// Both check all that the report relies on. On failure they say why, and leave nothing to release.
bool dump_file_load(const char *path, struct dump_file *dump);
// `bytes` is NUL-terminated, and `source` names it in messages.
bool dump_file_parse(const char *source, const char *bytes, size_t length, struct dump_file *dump);
void dump_file_release(struct dump_file *dump);

// Within the range of its result.
uint64_t value_number(const json_t *value);
// A member of an object, or 0 or "" if there is none.
uint64_t member_number(const json_t *object, const char *key);
const char *member_text(const json_t *object, const char *key);
