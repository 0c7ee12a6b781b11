#include "layer/features/statistics/stats_file.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "layer/base/log.h"
#include "layer/features/statistics/launcher.h"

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
    char expanded[PLATFORM_PATH_MAX];
    platform_fold_path(pattern, expanded);
    if (!*pattern || strcmp(expanded, PLATFORM_NULL_DEVICE) == 0)
        return;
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
    // A program whose allocations keep failing has its file written many times.
    static char latest_problem[PLATFORM_PATH_MAX + 128];
    char problem[sizeof latest_problem] = "";
    int error = json ? platform_replace_file(path, json, length) : ENOMEM;
    if (error)
        snprintf(problem, sizeof problem, "stats_file: cannot write %s: %s", path,
                 error == EINVAL ? "it is not a regular file" : strerror(error));
    if (strcmp(problem, latest_problem) != 0 && !launcher_tell_of_stats_file(error ? problem : NULL) && error)
        log_message(LOG_WARNING, "%s", problem);
    memcpy(latest_problem, problem, sizeof problem);
}
