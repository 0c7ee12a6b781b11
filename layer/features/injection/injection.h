// The setting fail_allocation: failures on purpose, to test a program's own error handling.
#pragma once

#include "layer/core/core.h"

struct injection {
    const struct config_failures *failures;
    struct observer observer;
};

// Does nothing unless the setting is on.
void injection_start(struct injection *injection, struct core *core);
