// vkFreeMemory.
#pragma once

#include "layer/core/core.h"

// Undoes whatever the allocation's marks call for, and gives its range back.
void memory_free(struct core *core, struct range *range, const VkAllocationCallbacks *callbacks);
