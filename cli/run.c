#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/combine.h"
#include "cli/commands.h"
#include "cli/conditions.h"
#include "cli/installation.h"
#include "cli/output.h"
#include "cli/page.h"
#include "cli/preflight.h"
#include "cli/summary.h"
#include "layer/base/config/load.h"

struct run_options {
    const char *stats;
    const char *report;
    struct conditions conditions;
    bool quiet;
    bool wait;
};

static bool export_variable(const char *name, const char *value)
{
    int error = os_set_variable(name, value);
    if (error)
        log_message(LOG_ERROR, "cannot set %s: %s", name, strerror(error));
    return !error;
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

static bool export_config(const char *file)
{
    if (!*file)
        command_usage_error("--config needs a value");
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
        {"wait", no_argument, NULL, 'w'},
        {"stacks", no_argument, NULL, 'k'},
        {"take-over", no_argument, NULL, 't'},
        {"fail-on", required_argument, NULL, 'f'},
        OPTIONS_END,
    };
    const char *config = NULL;
    bool valid = export_setting("monitor", "true") && export_setting("track_resources", "true");
    for (int option; valid && (option = command_next_option(argc, argv, "+:h", options)) != -1;) {
        if (option == 'l')
            valid = export_setting("heap_limits", optarg);
        else if (option == 'c')
            config = command_path(optarg);
        else if (option == 's')
            valid = export_assignment(optarg);
        else if (option == 'j')
            run->stats = command_path(optarg);
        else if (option == 'r')
            run->report = command_path(optarg);
        else if (option == 'k')
            valid = export_setting("track_stacks", "true");
        else if (option == 't')
            valid = export_setting("take_over", "true");
        else if (option == 'f')
            conditions_add(&run->conditions, optarg);
        else if (option == 'w')
            run->wait = true;
        else
            run->quiet = true;
    }
    if (valid && optind == argc)
        command_usage_error("no program given");
    return valid && (!config || export_config(config)) &&
           preflight_check(argv[optind], run->stats, run->report);
}

static void tell_of_left_running(const struct child *child, const char *before, const char *after)
{
    const struct process_list *left = &child->left_running;
    char others[64] = "";
    if (left->count > 1)
        snprintf(others, sizeof others, " and %zu more", left->count - 1);
    char name[PROCESS_NAME_MAX];
    process_command(&left->items[0], name);
    fprintf(stderr, "vma-layer: %s process %u (%s)%s%s\n", before, left->items[0].id, output_disarm(name),
            others, after);
}

static bool announce_file(const struct run_options *run, const char *path, bool written)
{
    if (written && !run->quiet)
        fprintf(stderr, "vma-layer: wrote %s\n", phrase_from_name(path).text);
    return written;
}

// False if a file was lost.
static bool write_files(struct results *results, const struct run_options *run)
{
    if (!run->stats && !run->report)
        return true;
    size_t length = 0;
    char *dump = combine_results(results, &length);
    bool complete = dump;
    if (dump && run->stats)
        complete &= announce_file(run, run->stats, output_write(run->stats, dump, length));
    if (dump && run->report)
        complete &= announce_file(run, run->report, page_write(dump, run->report));
    free(dump);
    return complete;
}

// A file from an earlier run must not be taken for this one's.
static void tell_of_unwritten(const char *path)
{
    if (path)
        log_message(LOG_WARNING, "%s was not written", path);
}

int command_run(int argc, char **argv)
{
    struct run_options run = {0};
    char data_directory[PLATFORM_PATH_MAX];
    struct results results;
    if (!apply_options(argc, argv, &run) || !installation_find(data_directory) ||
        !installation_enable(data_directory) || !results_prepare(&results))
        return EXIT_LAUNCHER_FAILED;

    struct child child;
    os_child_run(&child, argv + optind);
    if (run.wait && child.left_running.count > 0) {
        if (!run.quiet)
            tell_of_left_running(&child, "waiting for", "; Ctrl-C ends the wait");
        os_child_wait_for_rest(&child);
    }
    bool complete = results_collect(&results, &child);
    if (child.left_running.count > 0 && (!run.quiet || results.count == 0))
        tell_of_left_running(&child, "the program has ended, and has left running",
                             run.wait ? "" : "; use --wait to include what it leaves");
    if (results.count > 0) {
        if (!run.quiet)
            summary_print(&results, &child);
        complete &= write_files(&results, &run);
    } else if (child.started) {
        if (complete && child.left_running.count == 0)
            summary_explain_absence(&results, &child.end);
        tell_of_unwritten(run.stats);
        tell_of_unwritten(run.report);
    }
    int verdict = conditions_check(&run.conditions, &results, &child);
    results_release(&results);
    child_release(&child);
    if (!complete)
        return EXIT_LAUNCHER_FAILED;
    int status = os_child_imitate_end(&child.end);
    return status ? status : verdict;
}
