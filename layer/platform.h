// Every operating-system call of the layer. A port implements this header.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PLATFORM_PATH_MAX 4096

// NULL when unset or empty, and in a process with raised privileges.
const char *platform_environment(const char *name);

bool platform_executable_path(char *path, size_t capacity);
uint32_t platform_process_id(void);

// Monotonic, and cheap rather than precise.
uint64_t platform_milliseconds(void);

void platform_write_diagnostic(const char *text, size_t length);

// The functions below return 0 or an errno value.

// Reads a whole file into memory that the caller frees. EFBIG if it has more than `limit` bytes.
int platform_read_file(const char *path, size_t limit, char **bytes, size_t *length);

// Readers see the old contents or the new, never a part.
int platform_replace_file(const char *path, const char *bytes, size_t length);
