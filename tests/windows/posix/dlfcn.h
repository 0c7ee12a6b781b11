#pragma once

#define RTLD_DEFAULT NULL
#define RTLD_LAZY 0
#define RTLD_NODELETE 0
#define RTLD_NOLOAD 0

typedef struct {
    const char *dli_fname;
} Dl_info;

// Loads nothing: it finds a library that is loaded already.
void *dlopen(const char *name, int flags);
void *dlsym(void *library, const char *name);
int dladdr(const void *address, Dl_info *info);
