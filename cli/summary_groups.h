// The lines of run's summary that say which resources leaked or grew.
#pragma once

#include "cli/tree.h"

// Starts a line of the summary, with its heading.
#define SUMMARY_LINE "vma-layer:   %-22s "

// `resources` is General.VmaLayer.Resources, or NULL.
void summary_print_live_groups(const json_t *resources);
void summary_print_growth(const json_t *resources);
