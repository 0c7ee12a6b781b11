// A sparse buffer can be bound only in whole pages. The program is told so through the buffer's alignment and
// size, but may not have asked, and its own figures may have been good enough for a plain buffer.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

// `bind` has the program's offset.
bool bind_is_unaligned(struct auto_defragmentation *state, struct range *range, const struct work_item *bind);

// Turns `bind` into one that the driver can take, and stops the making of sparse buffers. An allocation that
// is not settled gets a block in which the buffer falls on a page. Failing that, it logs why.
VkResult unaligned_bind_translate_locked(struct auto_defragmentation *state, struct range *range,
                                         struct work_item *bind);
