// The devices of the process: totals over all that it has had, and which of them a dump features.
#pragma once

#include "layer/features/statistics/stats_file.h"
#include "layer/features/statistics/summary.h"

void process_add_device(struct report *report);
// Writes the statistics, if the device has a history.
void process_remove_device(struct report *report);

// Now and then, gives the launcher statistics that it can use if the program is killed.
void process_checkpoint(void);

// For a NULL `report`, features the largest that is monitored. NULL without one, or without memory.
char *process_dump(struct report *report, enum summary_map map, size_t *length);
