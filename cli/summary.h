// What `run` says on standard error when the program has ended.
#pragma once

#include "cli/results.h"

void summary_print(const struct results *results, const struct child *child);
// Says what is known of why there are no results.
void summary_explain_absence(const struct results *results, const struct child_end *end);
