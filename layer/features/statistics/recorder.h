// Keeps a device's record for `vma-layer run` up to date. No other program runs any of this.
#pragma once

#include "layer/features/statistics/report.h"

// Makes the record, and follows the device's calls from then on. Without a record, the others do nothing.
void recorder_start(struct report *report, struct device_commands *commands);
void recorder_stop(struct report *report);

void recorder_update(struct report *report);
// Hold the report's lock.
void recorder_copy_failures_locked(struct report *report);
void recorder_set_state(struct report *report, enum device_state state);
