// The members of the dump that follow General, all in VMA's format.
#pragma once

#include "layer/base/json_writer.h"
#include "layer/features/statistics/summary.h"

void dump_write_map(struct json_writer *writer, const struct summary *summary);
void dump_write_allocation_facts(struct json_writer *writer, const struct snapshot *snapshot,
                                 const struct snapshot_allocation *allocation);
