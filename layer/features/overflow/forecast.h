// Which memory types will suit whatever is bound to an allocation that names no resource.
#pragma once

#include "layer/core/core.h"

// In the device's host memory, for the caller to release. NULL if there is none.
struct forecast *forecast_create(const struct core *core);

void forecast_note_query(struct forecast *forecast, const struct needs *needs);
void forecast_note_bind(struct forecast *forecast, const struct needs *needs, uint64_t allocation_size);

// For `size` bytes that were asked for in `type`, as a mask.
uint32_t forecast_types(struct forecast *forecast, uint32_t type, uint64_t size);
