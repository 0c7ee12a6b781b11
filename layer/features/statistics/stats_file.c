#include "layer/features/statistics/stats_file.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "allocator/base/lock.h"
#include "layer/base/log.h"
#include "layer/features/statistics/protocol.h"

// A copy, since the layer's threads must not read the environment while the program may be changing it.
// It is written once, before the first device.
static char launcher_directory[PLATFORM_PATH_MAX];

static void write_for_launcher(const char *suffix, const char *bytes, size_t length)
{
    char path[PLATFORM_PATH_MAX + 32];
    snprintf(path, sizeof path, "%s/%u%s", launcher_directory, platform_process_id(), suffix);
    // A program that outlives its launcher finds the directory gone, which is no fault.
    int error = platform_replace_file(path, bytes, length);
    if (error)
        log_message(error == ENOENT ? LOG_DEBUG : LOG_WARNING, "cannot write %s: %s", path, strerror(error));
}

void stats_file_announce_instance(void)
{
    static struct lock lock;
    static bool announced;
    lock_acquire(&lock);
    const char *directory = announced ? NULL : platform_environment(LAUNCHER_DIRECTORY_VARIABLE);
    announced = true;
    if (directory) {
        snprintf(launcher_directory, sizeof launcher_directory, "%s", directory);
        write_for_launcher(LAUNCHER_LOADED_SUFFIX, "", 0);
    }
    lock_release(&lock);
}

bool stats_file_has_launcher(void)
{
    return *launcher_directory;
}

static bool expand_placeholders(const char *pattern, char expanded[PLATFORM_PATH_MAX])
{
    char executable[PLATFORM_PATH_MAX];
    for (size_t length = 0; *pattern; pattern++) {
        char *end = expanded + length;
        size_t room = PLATFORM_PATH_MAX - length;
        bool placeholder = pattern[0] == '%' && pattern[1] && strchr("pe%", pattern[1]);
        pattern += placeholder;
        if (placeholder && *pattern == 'p')
            length += (size_t)snprintf(end, room, "%u", platform_process_id());
        else if (placeholder && *pattern == 'e')
            length +=
                (size_t)snprintf(end, room, "%s", platform_executable_name(executable, sizeof executable));
        else
            length += (size_t)snprintf(end, room, "%c", *pattern);
        if (length >= PLATFORM_PATH_MAX)
            return false;
    }
    return true;
}

void stats_file_expand(const char *pattern, char path[PLATFORM_PATH_MAX])
{
    *path = '\0';
    if (!*pattern)
        return;
    char expanded[PLATFORM_PATH_MAX];
    int error = expand_placeholders(pattern, expanded)
                    ? platform_absolute_path(expanded, path, PLATFORM_PATH_MAX)
                    : ENAMETOOLONG;
    if (error) {
        log_message(LOG_WARNING, "stats_file: %s: %s", strerror(error), pattern);
        *path = '\0';
    }
}

void stats_file_write(const char *path, const char *json, size_t length)
{
    int error = !*path ? 0 : json ? platform_replace_file(path, json, length) : ENOMEM;
    if (error)
        log_message(LOG_WARNING, "stats_file: cannot write %s: %s", path,
                    error == EINVAL ? "it is not a regular file" : strerror(error));
    if (json && stats_file_has_launcher())
        write_for_launcher(LAUNCHER_STATS_SUFFIX, json, length);
}
