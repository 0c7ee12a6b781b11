// The dump's Resources.Map: each resource, allocation and bind of one moment, in columns.
#pragma once

#include "layer/features/statistics/dump_stacks.h"
#include "layer/features/tracker/inventory.h"

// `rows` gives the index in Groups of each of the inventory's groups. `endings` may be NULL.
void dump_write_inventory(struct json_writer *writer, const struct inventory *inventory, const uint32_t *rows,
                          const struct endings *endings, struct numbering *stacks);
