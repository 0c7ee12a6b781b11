// The file that the setting stats_file names.
#pragma once

#include "layer/base/platform.h"

// Replaces %p, %e and %%, and makes the path absolute. On failure it warns, and leaves `path` empty.
void stats_file_expand(const char *pattern, char path[PLATFORM_PATH_MAX]);

// `json` is NULL if there was no memory to make it. A failure is a warning, or is left for the launcher to
// tell. Only one thread may call this at a time.
void stats_file_write(const char *path, const char *json, size_t length);
