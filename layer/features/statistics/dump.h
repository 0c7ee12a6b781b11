// The JSON dump, as docs/statistics.md describes it.
#pragma once

#include "layer/features/statistics/json_writer.h"
#include "layer/features/statistics/portrait.h"

// NUL-terminated text that the caller frees, or NULL if the host is out of memory.
char *dump_format(const struct portrait *portrait, const struct totals *process, size_t *length);

// From dump_map.c, which writes the members that follow General, all in VMA's format.
void dump_write_map(struct json_writer *writer, const struct portrait *portrait);
void dump_write_allocation_facts(struct json_writer *writer, const struct snapshot *snapshot,
                                 const struct snapshot_allocation *allocation);
