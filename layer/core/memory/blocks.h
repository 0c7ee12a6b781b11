// Every vkAllocateMemory and vkFreeMemory that the driver sees is here.
#pragma once

#include "layer/core/core.h"

// Makes the driver the source of the allocator's blocks. The source's context is the core.
void blocks_init(struct core *core);
