#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/installation.h"
#include "cli/output.h"
#include "cli/page.h"
#include "cli/results.h"
#include "layer/base/config/load.h"

struct run_options {
    const char *stats;
    const char *report;
    bool quiet;
};

static bool export_variable(const char *name, const char *value)
{
    if (setenv(name, value, 1) == 0)
        return true;
    log_message(LOG_ERROR, "cannot set %s: %s", name, strerror(errno));
    return false;
}

static bool export_setting(const char *key, const char *value)
{
    char variable[CONFIG_VARIABLE_MAX];
    struct config_messages messages;
    if (!config_check_setting(key, value, variable, &messages))
        command_usage_error("%s", messages.error);
    return export_variable(variable, value);
}

static bool export_assignment(char *assignment)
{
    char *equals = strchr(assignment, '=');
    if (!equals)
        command_usage_error("--set takes KEY=VALUE, not '%s'", assignment);
    *equals = '\0';
    bool exported = export_setting(assignment, equals + 1);
    *equals = '='; // as ps shows it
    return exported;
}

// A mistake in the file shows now, and not as a failure of the program. Warnings are left to the layer.
static bool export_config(const char *file)
{
    static struct config config;
    static struct config_details details;
    if (config_load(&(struct config_request){.file = file}, &config, &details) != VK_SUCCESS) {
        config_log_messages(&details.messages);
        return false;
    }
    // The program may change directory.
    char absolute[PLATFORM_PATH_MAX];
    return export_variable("VMA_LAYER_CONFIG",
                           platform_absolute_path(file, absolute, sizeof absolute) ? file : absolute);
}

static bool apply_options(int argc, char **argv, struct run_options *run)
{
    static const struct option options[] = {
        {"limit", required_argument, NULL, 'l'},
        {"config", required_argument, NULL, 'c'},
        {"set", required_argument, NULL, 's'},
        {"stats", required_argument, NULL, 'j'},
        {"report", required_argument, NULL, 'r'},
        {"quiet", no_argument, NULL, 'q'},
        OPTIONS_END,
    };
    const char *config = NULL;
    bool valid = export_setting("monitor", "true");
    for (int option; valid && (option = command_next_option(argc, argv, "+:h", options)) != -1;) {
        if (option == 'l')
            valid = export_setting("heap_limits", optarg);
        else if (option == 'c')
            config = optarg;
        else if (option == 's')
            valid = export_assignment(optarg);
        else if (option == 'j')
            valid = output_check(run->stats = optarg);
        else if (option == 'r')
            valid = output_check(run->report = optarg);
        else
            run->quiet = true;
    }
    if (valid && optind == argc)
        command_usage_error("no program given");
    return valid && (!config || export_config(config));
}

static void deliver_results(const struct results *results, const struct run_options *run)
{
    if (!run->quiet)
        results_print_summary(results);
    if (run->stats && output_write(run->stats, results->dump.text, results->dump.length) && !run->quiet)
        fprintf(stderr, "vma-layer: wrote %s\n", phrase_from_name(run->stats).text);
    if (run->report && page_write(&results->dump, run->report) && !run->quiet)
        fprintf(stderr, "vma-layer: wrote %s\n", phrase_from_name(run->report).text);
}

int command_run(int argc, char **argv)
{
    struct run_options run = {0};
    char data_directory[PLATFORM_PATH_MAX];
    struct results results;
    if (!apply_options(argc, argv, &run) || !installation_find(data_directory) ||
        !installation_enable(data_directory) || !results_prepare(&results))
        return EXIT_LAUNCHER_FAILED;

    struct child_end end = child_run(argv + optind);
    results_collect(&results);
    if (results.process_count > 0)
        deliver_results(&results, &run);
    else if (end.started)
        results_explain_absence(&results, &end);
    dump_file_release(&results.dump);
    return child_imitate_end(&end);
}
