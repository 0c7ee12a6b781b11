// What became of the program that `run` started.
#pragma once

#include "cli/processes.h"

// NULL if that process is running, or if its own parent waited for it.
const struct child_end *child_find_end(const struct child *child, uint32_t id);
void child_release(struct child *child);
