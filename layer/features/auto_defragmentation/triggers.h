// When a step is taken. Hold no lock for any of these.
#pragma once

#include "layer/core/memory/request.h"
#include "layer/features/auto_defragmentation/auto_defragmentation.h"

// After an allocation found no room. True if it is worth trying again.
bool triggers_make_room(void *context, const struct request *request, struct retries *retries);

// These take a step if enough is wasted, or if spilled memory can come back.
void triggers_after_present(struct auto_defragmentation *state);
void triggers_after_idle(struct auto_defragmentation *state);
void triggers_after_free(struct auto_defragmentation *state);
