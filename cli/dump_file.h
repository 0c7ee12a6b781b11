// Reads a JSON dump, ours or another allocator's, into the form of VMA 3.
#pragma once

#include "cli/tree.h"

struct dump_file {
    char *text; // valid JSON and valid UTF-8, NUL-terminated
    size_t length;
    json_t *root;
    json_t *layer; // General.VmaLayer, or NULL in another allocator's dump
};

// Both check all that the report relies on. On failure they say why, and leave nothing to release.
bool dump_file_load(const char *path, struct dump_file *dump);
// `bytes` is NUL-terminated, and `source` names it in messages.
bool dump_file_parse(const char *source, const char *bytes, size_t length, struct dump_file *dump);
void dump_file_release(struct dump_file *dump);

// Looks up the functions and lines of the call sites, and renews the text. Says why when it fails.
bool dump_file_resolve(struct dump_file *dump);

// The root for index 0, then those of the other processes and GPUs, and then NULL.
json_t *dump_file_part(const struct dump_file *dump, size_t index);
json_t *dump_layer_of(const json_t *root);
const char *dump_program_name(const json_t *layer);
