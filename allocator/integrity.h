#pragma once

#include "allocator/allocator.h"

// Checks every invariant of every pool. Returns NULL, or a description of the first that is broken.
const char *integrity_check(struct allocator *allocator);
