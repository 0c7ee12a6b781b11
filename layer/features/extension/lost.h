// Allocations that may be evicted, and the frames that decide when.
#pragma once

#include "layer/features/extension/extension.h"

void lost_init(struct extension *extension);
void lost_count_present(struct extension *extension);
// For a new allocation.
VkResult lost_allow(struct extension *extension, struct range *range);
