// Runs a program so that whoever started the launcher can treat the launcher as that program.
#pragma once

// As env and timeout have it, so that these are not mistaken for the program's own statuses.
#define EXIT_LAUNCHER_FAILED 125
#define EXIT_CANNOT_EXECUTE 126
#define EXIT_NOT_FOUND 127

#include <stdbool.h>

struct child_end {
    bool started;
    int status; // what a shell would report
    int signal; // that killed it, or 0
};

// Passes signals on until the program ends. They stay blocked afterwards, so that results are written whole.
struct child_end child_run(char **argv);

// Dies of the program's signal, if there was one, and otherwise returns its status.
int child_imitate_end(const struct child_end *end);
