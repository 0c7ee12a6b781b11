// Works out what grew and shrank between two dumps.
#pragma once

#include "cli/dump_file.h"
#include "cli/tally.h"

// The tree that diff prints and that its page draws, as cli/page/dump.d.ts declares it. NULL without memory.
json_t *comparison_make(const struct dump_file dumps[SIDE_COUNT], const char *const paths[SIDE_COUNT]);
