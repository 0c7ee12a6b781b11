#include <dlfcn.h>
#include <errno.h>
#include <glob.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <windows.h>

#define TEXT_MAX 4096

int setenv(const char *name, const char *value, int overwrite)
{
    wchar_t wide_name[TEXT_MAX], wide_value[TEXT_MAX] = L"";
    MultiByteToWideChar(CP_UTF8, 0, name, -1, wide_name, TEXT_MAX);
    if (value)
        MultiByteToWideChar(CP_UTF8, 0, value, -1, wide_value, TEXT_MAX);
    if (!overwrite && getenv(name))
        return 0;
    // The C library has a copy of its own, in which an empty variable does not exist.
    _putenv_s(name, value ? value : "");
    return SetEnvironmentVariableW(wide_name, value ? wide_value : NULL) || !value ? 0 : -1;
}

int unsetenv(const char *name)
{
    return setenv(name, NULL, 1);
}

// With POSIX's constants, so that a seed gives the same cases everywhere.
long nrand48(unsigned short seed[3])
{
    uint64_t state = 0;
    memcpy(&state, seed, 3 * sizeof *seed);
    state = state * 0x5deece66d + 0xb;
    memcpy(seed, &state, 3 * sizeof *seed);
    return (long)(state >> 17 & 0x7fffffff);
}

char *mkdtemp(char *pattern)
{
    char *digits = pattern + strlen(pattern) - strlen("XXXXXX");
    for (unsigned number = GetCurrentProcessId();; number++) {
        snprintf(digits, sizeof "XXXXXX", "%06x", number & 0xffffff);
        if (_mkdir(pattern) == 0)
            return pattern;
        if (errno != EEXIST)
            return NULL;
    }
}

ssize_t getdelim(char **text, size_t *capacity, int delimiter, FILE *file)
{
    (void)delimiter;
    *capacity = (size_t)_filelength(_fileno(file)) + 1;
    *text = calloc(*capacity, 1);
    return *text ? (ssize_t)fread(*text, 1, *capacity - 1, file) : -1;
}

void *dlopen(const char *name, int flags)
{
    (void)flags;
    return GetModuleHandleA(name);
}

void *dlsym(void *library, const char *name)
{
    return (void *)(uintptr_t)GetProcAddress(library ? library : GetModuleHandleA(NULL), name);
}

int dladdr(const void *address, Dl_info *info)
{
    static char path[TEXT_MAX];
    info->dli_fname = path;
    HMODULE module;
    return GetModuleHandleExA(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS |
                                  GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT,
                              address, &module) &&
           GetModuleFileNameA(module, path, sizeof path);
}

void *mmap(void *address, size_t size, int protection, int flags, int file, off_t offset)
{
    (void)protection, (void)flags, (void)file, (void)offset;
    return VirtualAlloc(address, size, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
}

int munmap(void *address, size_t size)
{
    (void)size;
    return VirtualFree(address, 0, MEM_RELEASE) ? 0 : -1;
}

int glob(const char *pattern, int flags, void *on_error, glob_t *found)
{
    (void)flags, (void)on_error;
    *found = (glob_t){0};
    WIN32_FIND_DATAA entry;
    HANDLE search = FindFirstFileA(pattern, &entry);
    if (search == INVALID_HANDLE_VALUE)
        return -1;
    do {
        char path[TEXT_MAX];
        snprintf(path, sizeof path, "%.*s/%s", (int)(strrchr(pattern, '/') - pattern), pattern,
                 entry.cFileName);
        found->gl_pathv[found->gl_pathc++] = _strdup(path);
    } while (found->gl_pathc < ARRAYSIZE(found->gl_pathv) && FindNextFileA(search, &entry));
    FindClose(search);
    return 0;
}

void globfree(glob_t *found)
{
    for (size_t i = 0; i < found->gl_pathc; i++)
        free(found->gl_pathv[i]);
}
