// Reads a module's symbols and debug information, from files on this machine only.
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct source_place {
    const char *function, *file; // NULL if unknown
    uint32_t line;               // 0 if unknown
    bool is_inlined;             // into the next
};

struct debug_info;

// NULL if it cannot be read, or is another build than `build_id`, which may be empty.
struct debug_info *debug_info_open(const char *path, const char *build_id);
void debug_info_close(struct debug_info *info);

// Visits each function that the code at this offset is in, innermost first. Only the last is not inlined.
void debug_info_find(struct debug_info *info, uint64_t offset,
                     void (*visit)(void *context, const struct source_place *place), void *context);
