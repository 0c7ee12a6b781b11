// Placing a request within the heap's budget, or at the cost of allocations that can be lost.
#pragma once

#include "layer/core/core.h"

// The request's context is its VkAllocationCreateInfoVMA.
place_function place_with_options;
