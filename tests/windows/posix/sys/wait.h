// A test that forks is skipped when it gets there.
#pragma once

#include "tests/support/check.h"

#define fork() (skip_because("Windows has no fork"), (pid_t)-1)
#define waitpid(child, status, options) (*(status) = -1, (child))
#define WIFEXITED(status) ((status) >= 0)
#define WEXITSTATUS(status) (status)
