// When a heap is full: where else memory could go, and what the user is told.
#pragma once

#include "layer/core/memory/request.h"

// Counts a failure, and tells the observers.
void shortage_record(struct core *core, const struct request *request, enum failure_cause cause);
// Finds a failure's cause, records it, and logs the device's first.
void shortage_report(struct core *core, const struct request *request, VkResult result);
