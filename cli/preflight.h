// What `run` can know before it starts a program: that the config loads, and that the outputs can be written.
#pragma once

#include <stdbool.h>

// The settings must be in the environment already. `stats` and `report` may be NULL. Says what is wrong.
bool preflight_check(const char *program, const char *stats, const char *report);
