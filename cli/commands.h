// The tool's commands. Each gets its own name as argv[0], and returns the exit status.
#pragma once

#include <getopt.h>

#include "allocator/base/compiler.h"
#include "cli/dump_file.h"

#define EXIT_USAGE 2

int command_run(int argc, char **argv);
int command_check(int argc, char **argv);
int command_doctor(int argc, char **argv);
int command_top(int argc, char **argv);
int command_dump(int argc, char **argv);
int command_report(int argc, char **argv);
int command_diff(int argc, char **argv);
int command_trace(int argc, char **argv);
// Only on Windows.
int command_install(int argc, char **argv);
int command_uninstall(int argc, char **argv);

// Every command's table of options ends with this.
#define OPTIONS_END                                                                                          \
    {"help", no_argument, NULL, 'h'},                                                                        \
    {                                                                                                        \
        0                                                                                                    \
    }

// getopt_long, which ends the process after --help and for a bad option. `letters` has ":h", after any "+".
int command_next_option(int argc, char **argv, const char *letters, const struct option *options);

// Says what is wrong with the command line, and ends the process.
PRINTF_LIKE(1, 2)
_Noreturn void command_usage_error(const char *format, ...);

// A path with any leading ~ expanded, which a shell does not do in --option=~/file. It lasts until the end.
const char *command_path(const char *argument);

// For a command that takes one dump and --output. Says why when it fails, and then leaves nothing to release.
bool command_load_dump(int argc, char **argv, struct dump_file *dump, const char **output);
