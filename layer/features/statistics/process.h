// The devices of the process: totals over all that it has had, which of them a dump features, and when
// their statistics are saved.
#pragma once

#include "layer/features/statistics/summary.h"

// Numbers the device and its GPU.
void process_add_device(struct report *report);
// Writes the statistics, if the device has a history.
void process_remove_device(struct report *report);

// Now and then, saves statistics that are of use if the program is killed. The first call always does.
void process_checkpoint(struct report *report);
// Saves the map at the device's latest failure, unless that would cost too much.
void process_save_failure(struct report *report, uint64_t live_bytes);

// For a NULL `report`, features the largest that is monitored. NULL without one, or without memory.
char *process_dump(struct report *report, enum summary_map map, size_t *length);
