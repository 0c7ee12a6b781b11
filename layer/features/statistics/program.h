// What to call the program.
#pragma once

#include "layer/features/statistics/protocol.h"

struct program {
    char executable[RECORD_NAME_MAX];
    char application[RECORD_NAME_MAX]; // may be empty
    char name[RECORD_NAME_MAX];        // for people
};

void program_identify(struct program *program, const char *application);
