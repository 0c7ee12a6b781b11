#pragma once

#include "layer/features/extension/extension.h"

// Destroys the blocks that the program has left.
void virtual_blocks_finish(struct extension *extension);
