#include "layer/platform.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

const char *platform_environment(const char *name)
{
    const char *value = secure_getenv(name);
    return value && *value ? value : NULL;
}

bool platform_executable_path(char *path, size_t capacity)
{
    ssize_t length = readlink("/proc/self/exe", path, capacity);
    if (length <= 0 || (size_t)length >= capacity)
        return false;
    path[length] = '\0';
    return true;
}

uint32_t platform_process_id(void)
{
    return (uint32_t)getpid();
}

uint64_t platform_milliseconds(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

static int write_all(int file, const char *bytes, size_t length)
{
    while (length > 0) {
        ssize_t written = write(file, bytes, length);
        if (written < 0 && errno == EINTR)
            continue;
        if (written < 0)
            return errno;
        bytes += written;
        length -= (size_t)written;
    }
    return 0;
}

void platform_write_diagnostic(const char *text, size_t length)
{
    int programs_errno = errno;
    write_all(STDERR_FILENO, text, length);
    errno = programs_errno;
}

static int read_all(int file, char *bytes, size_t capacity, size_t *length)
{
    *length = 0;
    while (*length < capacity) {
        ssize_t count = read(file, bytes + *length, capacity - *length);
        if (count == 0)
            return 0;
        if (count < 0 && errno != EINTR)
            return errno;
        if (count > 0)
            *length += (size_t)count;
    }
    return EFBIG;
}

int platform_read_file(const char *path, size_t limit, char **bytes, size_t *length)
{
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return errno;
    *bytes = malloc(limit + 1);
    int error = *bytes ? read_all(file, *bytes, limit + 1, length) : ENOMEM;
    close(file);
    if (error) {
        free(*bytes);
        *bytes = NULL;
    }
    return error;
}

int platform_replace_file(const char *path, const char *bytes, size_t length)
{
    static atomic_uint serial;
    char temporary[PLATFORM_PATH_MAX];
    int needed = snprintf(temporary, sizeof temporary, "%s.%u.%u.tmp", path, platform_process_id(),
                          atomic_fetch_add(&serial, 1));
    if (needed < 0 || (size_t)needed >= sizeof temporary)
        return ENAMETOOLONG;

    int file = open(temporary, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (file < 0)
        return errno;
    int error = write_all(file, bytes, length);
    if (close(file) != 0 && !error)
        error = errno;
    if (!error && rename(temporary, path) != 0)
        error = errno;
    if (error)
        unlink(temporary);
    return error;
}
