// The setting overflow_to_host: which host memory types may stand in for a full device-local one.
//
// A program that is refused memory may evict or try another type, but few survive a failed bind. So a type is
// chosen only where the resources that will be bound accept it.
#pragma once

#include "layer/core/core.h"

struct forecast;

struct overflow {
    struct core *core;
    struct forecast *forecast;
    struct observer observer;
};

// Does nothing unless the setting is on. Call overflow_finish whatever this returns.
VkResult overflow_start(struct overflow *overflow, struct core *core);
void overflow_finish(struct overflow *overflow);
