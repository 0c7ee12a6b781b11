#include "cli/preflight.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/output.h"
#include "layer/base/config/load.h"

// Where execvp looks when PATH is unset.
#define DEFAULT_SEARCH_PATH "/bin:/usr/bin"

// As the layer will see it: searched for in PATH, and with its links resolved.
static bool find_executable(const char *program, char resolved[PLATFORM_PATH_MAX])
{
    if (strchr(program, '/'))
        return realpath(program, resolved);
    const char *list = getenv("PATH");
    for (list = list ? list : DEFAULT_SEARCH_PATH;; list++) {
        int length = (int)strcspn(list, ":");
        char path[PLATFORM_PATH_MAX];
        snprintf(path, sizeof path, "%.*s%s%s", length, list, length ? "/" : "", program);
        struct stat status;
        if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0)
            return realpath(path, resolved);
        list += length;
        if (!*list)
            return false;
    }
}

// A relative path depends on where the program goes, and a directory with a placeholder on its name or id.
static bool check_stats_file(const char *pattern)
{
    const char *placeholder = strchr(pattern, '%');
    return *pattern != '/' || (placeholder && strchr(placeholder, '/')) || output_check(pattern);
}

bool preflight_check(const char *program, const char *stats, const char *report)
{
    char executable[PLATFORM_PATH_MAX];
    if (!find_executable(program, executable))
        *executable = '\0';
    static struct config config;
    static struct config_details details;
    // Warnings are left to the layer, so that each shows once.
    if (config_load(&(struct config_request){.executable = executable}, &config, &details) != VK_SUCCESS) {
        config_log_messages(&details.messages);
        return false;
    }

    const struct {
        const char *path, *role;
    } inputs[] = {{details.file, "the config"},
                  {details.settings_file, "Vulkan Configurator's settings"},
                  {executable, "the program"}};
    const char *outputs[] = {stats, report, config.stats_file};
    for (size_t o = 0; o < sizeof outputs / sizeof *outputs; o++)
        for (size_t i = 0; outputs[o] && i < sizeof inputs / sizeof *inputs; i++)
            if (!output_spares(outputs[o], inputs[i].path, inputs[i].role))
                return false;
    if (report && ((stats && !output_spares(report, stats, "the file of --stats")) ||
                   !output_spares(report, config.stats_file, "the stats_file")))
        return false;
    return (!stats || output_check(stats)) && (!report || output_check(report)) &&
           check_stats_file(config.stats_file);
}
