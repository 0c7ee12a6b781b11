// Temporary files, captured standard error, and the statistics file. Any failure fails the running test.
#pragma once

#include <stdint.h>

#include <jansson.h>

#define TEMP_PATH_MAX 512

// Names a new file, which holds `text`, or does not exist yet if that is NULL. It is removed at exit.
void temp_file_create(char path[TEMP_PATH_MAX], const char *text);

// The whole file, NUL-terminated. The caller frees it.
char *file_read_text(const char *path);

void stderr_capture_begin(void);
// What was written since stderr_capture_begin. The caller frees it.
char *stderr_capture_end(void);
// Ends any capture and prints what it held, so that a failing test is not silent.
void stderr_capture_abandon(void);

// The caller calls json_decref.
json_t *stats_load(const char *path);
// The value at a dotted path such as "General.VmaLayer.Process", or NULL.
json_t *stats_find(json_t *stats, const char *dotted_path);
// The integer at a dotted path, which must exist.
uint64_t stats_number(json_t *stats, const char *dotted_path);
