// When a step is taken. Hold no lock for any of these.
#pragma once

#include "layer/memory/request.h"

// One allocation's attempts to make room. Starts as all zero.
struct relief {
    bool begun, over;
    uint64_t bytes_left; // an end to the moving even while other threads keep making waste
};

// After an allocation found no room. True if it is worth trying again.
bool triggers_make_room(struct device *device, const struct request *request, struct relief *relief);

// These take a step if enough is wasted.
void triggers_after_present(struct device *device);
void triggers_after_idle(struct device *device);
