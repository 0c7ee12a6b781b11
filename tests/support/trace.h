// A file in the format of tests/bench/traces/README.md, as a list of events.
#pragma once

#include <stddef.h>
#include <stdint.h>

struct trace_event {
    uint32_t id;
    uint64_t size; // 0 frees it
};

// Every kind of allocation counts as a plain one, and what the program never freed is freed at the end.
struct trace {
    char name[64];
    struct trace_event *events; // the caller frees them
    size_t event_count;
    uint32_t id_count;
    uint64_t peak_live_bytes;
};

// Ends the program if the file cannot be read or is not a trace.
struct trace trace_read(const char *path);

// The most that the layer may hold for it.
static inline uint64_t trace_bound(const struct trace *trace)
{
    return trace->peak_live_bytes * 13 / 10 + (4 << 20);
}
