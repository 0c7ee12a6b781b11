// For a build without libdw's headers. Frames keep only their module and offset.
#include <stddef.h>

#include "cli/debug_info.h"

struct debug_info *debug_info_open(const char *path, const char *build_id)
{
    (void)path;
    (void)build_id;
    return NULL;
}

void debug_info_close(struct debug_info *info)
{
    (void)info;
}

void debug_info_find(struct debug_info *info, uint64_t offset,
                     void (*visit)(void *context, const struct source_place *place), void *context)
{
    (void)info;
    (void)offset;
    (void)visit;
    (void)context;
}
