// The syntax of paths. On Windows either slash separates their parts.
#pragma once

#include <string.h>

#include "layer/base/platform.h"

#define PATH_SEPARATORS PLATFORM_SEPARATOR "/"

static inline bool path_is_separator(char c)
{
    return c && strchr(PATH_SEPARATORS, c);
}

static inline bool path_has_drive(const char *path)
{
    return (*path | 0x20) >= 'a' && (*path | 0x20) <= 'z' && path[1] == ':' &&
           (path[2] == '/' || path[2] == '\\');
}

static inline bool path_is_absolute(const char *path)
{
    if (PLATFORM_IS_WINDOWS)
        return path_has_drive(path) || (path_is_separator(path[0]) && path_is_separator(path[1]));
    return *path == '/';
}

// All of it, if it has no separator.
static inline const char *path_last_part(const char *path)
{
    for (const char *separator; (separator = strpbrk(path, PATH_SEPARATORS));)
        path = separator + 1;
    return path;
}

// As platform_fold_path, and on Windows without ".exe", which people there leave out.
static inline void path_fold_executable(const char *path, char folded[PLATFORM_PATH_MAX])
{
    platform_fold_path(path, folded);
    char *extension = PLATFORM_IS_WINDOWS ? strrchr(folded, '.') : NULL;
    if (extension && strcmp(extension, ".exe") == 0)
        *extension = '\0';
}
