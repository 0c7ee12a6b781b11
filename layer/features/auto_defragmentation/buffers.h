// Creating, binding and destroying the buffers that are made sparse.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

// Finds the page size and, if buffers can be made sparse, wraps their commands. No pool exists yet.
VkResult buffers_start(struct auto_defragmentation *state, struct device_commands *commands);
