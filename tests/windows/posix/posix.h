// The POSIX functions that the tests use and MinGW lacks. Every test program on Windows includes this first.
#pragma once

#include <direct.h>
#include <io.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/types.h>

#define basename(path) basename((char *)(path))
#define mkdir(path, mode) mkdir(path)

// These change the environment of the process, which is what the layer and the loader read.
int setenv(const char *name, const char *value, int overwrite);
int unsetenv(const char *name);

long nrand48(unsigned short seed[3]);
char *mkdtemp(char *pattern);
// Only as file_read_text uses it: `*text` is NULL, and the whole file is read.
ssize_t getdelim(char **text, size_t *capacity, int delimiter, FILE *file);
