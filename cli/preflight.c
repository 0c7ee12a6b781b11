#include "cli/preflight.h"

#include <string.h>

#include "cli/output.h"
#include "cli/platform.h"
#include "layer/base/config/load.h"
#include "layer/base/path.h"

// A relative path depends on where the program goes, and a directory with a placeholder on its name or id.
static bool check_stats_file(const char *pattern)
{
    const char *placeholder = strchr(pattern, '%');
    return !path_is_absolute(pattern) || (placeholder && strpbrk(placeholder, PATH_SEPARATORS)) ||
           output_check(pattern);
}

bool preflight_check(const char *program, const char *stats, const char *report)
{
    char executable[PLATFORM_PATH_MAX];
    if (!os_find_executable(program, executable))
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
