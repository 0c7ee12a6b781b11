// Runs a program so that whoever started the launcher can treat the launcher as that program.
#pragma once

// As env and timeout have it, so that these are not mistaken for the program's own statuses.
#define EXIT_LAUNCHER_FAILED 125
#define EXIT_CANNOT_EXECUTE 126
#define EXIT_NOT_FOUND 127

#include <signal.h>

#include "cli/processes.h"

struct child_end {
    uint32_t id;
    int status; // what a shell would report
    int signal; // that killed it, or 0
};

// The program, and the processes that it starts. The launcher adopts those whose parent ends.
struct child {
    bool started;
    struct child_end end;
    struct child_end *adopted_ends;
    size_t adopted_count;
    struct process_list left_running; // when the wait ended
    struct process_list earlier;      // from before the start, and so not the program's
    sigset_t forwarded;
};

// Passes signals on until the program ends. They stay blocked afterwards, so that results are written whole.
void child_run(struct child *child, char **argv);
// Does the same for what it left running. SIGINT ends the wait.
void child_wait_for_rest(struct child *child);

// NULL if that process is running, or if its own parent waited for it.
const struct child_end *child_find_end(const struct child *child, uint32_t id);
// The signal that a shell would mean by this exit status, or 0.
int child_signal_in_status(const struct child_end *end);
void child_release(struct child *child);

// Dies of the program's signal, if there was one, and otherwise returns its status.
int child_imitate_end(const struct child_end *end);
