// Allocations that stay mapped for life. Each is a user of its block's mapping, except while they are
// released.
#pragma once

#include "layer/features/extension/extension.h"

void persistent_init(struct extension *extension);
// For a new allocation in a mappable type.
VkResult persistent_add(struct extension *extension, struct range *range);
// NULL if it has no such mapping, or that is released.
void *persistent_pointer(struct extension *extension, const struct range *range);
