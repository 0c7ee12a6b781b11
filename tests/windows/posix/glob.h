#pragma once

#include <stddef.h>

typedef struct {
    size_t gl_pathc;
    char *gl_pathv[64];
} glob_t;

// Only the last part of the pattern may have wildcards.
int glob(const char *pattern, int flags, void *on_error, glob_t *found);
void globfree(glob_t *found);
