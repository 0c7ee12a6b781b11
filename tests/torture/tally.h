// What a run has done. A run that passes must also have tested something.
#pragma once

#include "tests/torture/torture.h"

void tally_add(struct tally *total, const struct tally *part);

// Names something that the options call for and that has not happened yet. NULL if there is nothing.
const char *tally_find_untested(const struct torture *torture, const struct tally *total);

void tally_print(const struct torture *torture, const struct tally *total);
