#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/platform.h"
#include "layer/base/config/paths.h"
#include "layer/base/log.h"

#define PATH_ARGUMENTS_MAX 8

struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    int usage_status;
    const char *arguments;
    const char *summary;
    const char *options;
};

static const struct command commands[] = {
    {"run", command_run, EXIT_LAUNCHER_FAILED, "[OPTION...] -- PROGRAM [ARGUMENT...]",
     "Run a program with the layer, then summarise its memory",
     "  --limit SIZE       limit device-local heaps, for example to 2GiB or 50%\n"
     "  --config FILE      use this config file\n"
     "  --set KEY=VALUE    override one setting; may be repeated\n"
     "  --stats FILE       write the statistics as JSON\n"
     "  --report FILE      write the report as HTML\n"
     "  --stacks           record where each buffer, image and allocation is made\n"
     "  --fail-on WHAT     exit with 123 on 'leaks', or above a 'peak=SIZE'; may be repeated\n"
     "  --take-over        pool the resources of a program that has its own allocator\n"
     "  --wait             also wait for the processes that the program leaves running\n"
     "  --quiet            leave out the summary\n"},
    {"check", command_check, EXIT_USAGE, "[OPTION...] [FILE]",
     "Validate a config, and print each setting and its origin",
     "  --program PATH     as this executable would see it\n"
     "  --application NAME as a program with this Vulkan application name would see it\n"},
    {"doctor", command_doctor, EXIT_USAGE, "", "Check the installation, and show the GPUs' heaps and limits",
     ""},
    {"top", command_top, EXIT_USAGE, "[OPTION...] [PID | NAME]",
     "Watch a running program's heaps and largest resources, or list such programs",
     "  --interval SECONDS time between updates (default 1)\n"
     "  --count NUMBER     stop after this many updates\n"},
    {"dump", command_dump, EXIT_USAGE, "[OPTION...] PID | NAME", "Take a JSON snapshot of a running program",
     "  -o, --output FILE  write here, not to standard output\n"
     "  --peak             map the peak so far, not the present\n"},
    {"report", command_report, EXIT_USAGE, "DUMP.json [-o FILE.html]",
     "Make an HTML report from a dump: ours, VMA's or D3D12MA's",
     "  -o, --output FILE  write here, not to standard output\n"},
    {"diff", command_diff, EXIT_USAGE, "[OPTION...] BEFORE.json AFTER.json",
     "Show what grew and shrank between two dumps",
     "  -o, --output FILE  also write the comparison as HTML\n"
     "  --all              print every row, and whole call stacks\n"},
    {"trace", command_trace, EXIT_USAGE, "DUMP.json [-o FILE.json]",
     "Convert a dump's timeline to a trace that Perfetto opens",
     "  -o, --output FILE  write here, not to standard output\n"},
#ifdef _WIN32
    {"install", command_install, EXIT_USAGE, "[--machine]",
     "Register the layer, so that VMA_LAYER_ENABLE=1 switches it on",
     "  --machine          for all users and for elevated programs; needs an administrator\n"},
    {"uninstall", command_uninstall, EXIT_USAGE, "[--machine]", "Remove the layer from the registry",
     "  --machine          what 'install --machine' registered; needs an administrator\n"},
#endif
};
#define COMMAND_COUNT (sizeof commands / sizeof commands[0])

static const struct command *current;

// Output that could not be written is a failure, even when the command has succeeded.
static int finish(int status)
{
    if (fflush(stdout) == 0 && !ferror(stdout))
        return status;
    log_message(LOG_ERROR, "cannot write to standard output: %s", strerror(errno));
    return EXIT_FAILURE;
}

void command_usage_error(const char *format, ...)
{
    char message[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    log_message(LOG_ERROR, "%s; see 'vma-layer %s%s--help'", message, current ? current->name : "",
                current ? " " : "");
    exit(current ? current->usage_status : EXIT_USAGE);
}

int command_next_option(int argc, char **argv, const char *letters, const struct option *options)
{
    int option = getopt_long(argc, argv, letters, options, NULL);
    if (option == ':')
        command_usage_error("%s needs a value", argv[optind - 1]);
    if (option == '?' && strncmp(argv[optind - 1], "--", 2) != 0)
        command_usage_error("unknown option -%c", optopt);
    if (option == '?')
        command_usage_error("unknown option %s", argv[optind - 1]);
    if (option == 'h') {
        printf("Usage: vma-layer %s %s\n%s.\n\n%s  -h, --help         show this help\n", current->name,
               current->arguments, current->summary, current->options);
        exit(finish(EXIT_SUCCESS));
    }
    return option;
}

const char *command_path(const char *argument)
{
    static char paths[PATH_ARGUMENTS_MAX][PLATFORM_PATH_MAX];
    static size_t count;
    if (*argument != '~')
        return argument;
    if (count == PATH_ARGUMENTS_MAX || !path_expand_home(argument, paths[count]))
        command_usage_error("cannot expand the ~ in %s", argument);
    return paths[count++];
}

static void print_help(void)
{
    printf("Usage: vma-layer COMMAND [ARGUMENT...]\nPooled GPU memory for unmodified Vulkan programs.\n\n");
    for (size_t i = 0; i < COMMAND_COUNT; i++)
        printf("  %-10s %s\n", commands[i].name, commands[i].summary);
    printf("\n  --help     Show this help, or after a command, its options\n"
           "  --version  Show the version\n\n"
           "Example: vma-layer run --report report.html -- vkcube\n");
}

int main(int argc, char **argv)
{
    argv = os_start(&argc, argv);
    if (argc < 2)
        command_usage_error("no command given");
    if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0) {
        print_help();
        return finish(EXIT_SUCCESS);
    }
    if (strcmp(argv[1], "--version") == 0) {
        puts("vma-layer " PROJECT_VERSION);
        return finish(EXIT_SUCCESS);
    }
    for (size_t i = 0; i < COMMAND_COUNT; i++) {
        if (strcmp(argv[1], commands[i].name) == 0) {
            current = &commands[i];
            return finish(current->run(argc - 1, argv + 1));
        }
    }
    command_usage_error("unknown command '%s'", argv[1]);
}
