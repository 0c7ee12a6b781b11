// When a heap is full: where else memory could go, and what the user is told.
#pragma once

#include "layer/core/memory/request.h"

// The types in host heaps that can stand in for the one asked for, as a mask.
uint32_t shortage_spill_types(const struct core *core, const struct request *request);

// Logs the request and a table of the heaps.
void shortage_explain(struct core *core, const struct request *request, VkResult result);
