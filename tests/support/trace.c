#include "tests/support/trace.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define ID_LIMIT 1000000

static _Noreturn void refuse(const char *path, size_t line, const char *cause)
{
    fprintf(stderr, "%s:%zu: %s\n", path, line, cause);
    exit(1);
}

static void event_append(struct trace *trace, uint32_t id, uint64_t size)
{
    if (trace->event_count % 4096 == 0) {
        struct trace_event *grown = realloc(trace->events, (trace->event_count + 4096) * sizeof *grown);
        if (!grown)
            refuse(trace->name, 0, "out of memory");
        trace->events = grown;
    }
    trace->events[trace->event_count++] = (struct trace_event){id, size};
    if (id >= trace->id_count)
        trace->id_count = id + 1;
}

struct trace trace_read(const char *path)
{
    struct trace trace = {0};
    const char *name = basename(path);
    snprintf(trace.name, sizeof trace.name, "%.*s", (int)strcspn(name, "."), name);
    FILE *file = fopen(path, "r");
    uint64_t *sizes = file ? calloc(ID_LIMIT, sizeof *sizes) : NULL, live = 0;
    if (!sizes)
        refuse(path, 0, strerror(errno));

    size_t number = 1;
    for (char line[128], *rest; fgets(line, sizeof line, file); number++) {
        if (line[0] != 'a' && line[0] != 'f')
            continue;
        uint64_t id = strtoull(line + 1, &rest, 10), size = line[0] == 'a' ? strtoull(rest, NULL, 10) : 0;
        if (id >= ID_LIMIT)
            refuse(path, number, "the id is not below 1,000,000");
        if (line[0] == 'a' && (size == 0 || sizes[id]))
            refuse(path, number, "the size is missing, or the id is in use");
        if (line[0] == 'f' && !sizes[id])
            refuse(path, number, "the id is not allocated");
        live += size - sizes[id];
        sizes[id] = size;
        if (live > trace.peak_live_bytes)
            trace.peak_live_bytes = live;
        event_append(&trace, (uint32_t)id, size);
    }
    if (trace.event_count == 0)
        refuse(path, number, "there is no allocation");
    for (uint32_t id = 0; id < trace.id_count; id++) {
        if (sizes[id])
            event_append(&trace, id, 0);
    }
    free(sizes);
    fclose(file);
    return trace;
}
