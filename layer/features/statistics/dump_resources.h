// The dump's member Resources, and its part of Leaks. Both are for a summary that has an inventory.
#pragma once

#include "layer/base/json_writer.h"
#include "layer/features/statistics/summary.h"

// Returns how many groups have anything live. They come first in Groups.
uint32_t dump_write_resources(struct json_writer *writer, const struct summary *summary);
void dump_write_leaked_resources(struct json_writer *writer, const struct summary *summary,
                                 uint32_t live_groups);
