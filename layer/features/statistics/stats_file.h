// Where statistics are written: to stats_file, and for `vma-layer run` to its directory.
#pragma once

#include "layer/base/platform.h"

// Replaces %p, %e and %%, and makes the path absolute. On failure it warns, and leaves `path` empty.
void stats_file_expand(const char *pattern, char path[PLATFORM_PATH_MAX]);

// Tells `vma-layer run` that the layer was loaded.
void stats_file_announce_instance(void);
bool stats_file_has_launcher(void);

// Writes to `path` unless it is empty, and to the launcher if there is one. `json` is NULL if there was no
// memory to make it.
void stats_file_write(const char *path, const char *json, size_t length);
