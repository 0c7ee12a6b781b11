// A compiler may emit one call several times, as when it unrolls a loop. The layer sees a stack and a group
// for each copy, and only their source lines show that they are the same.
#pragma once

#include <stdbool.h>

#include <jansson.h>

// Takes General.VmaLayer with its frames resolved. Makes everything refer to the first of equal stacks, and
// merges the groups that are then equal. False if the host is out of memory.
bool equal_stacks_merge(json_t *layer);
