// Messages to standard error, one line each.
#pragma once

#include <stddef.h>

#include "allocator/base/compiler.h"

enum log_level {
    LOG_OFF,
    LOG_ERROR,
    LOG_WARNING,
    LOG_INFO,
    LOG_DEBUG,
};

// Process-wide, since there is one standard error. It starts at LOG_WARNING.
void log_set_level(enum log_level level);

// Control characters are escaped, so a name or path cannot forge a line or drive the terminal.
COLD PRINTF_LIKE(2, 3)
void log_message(enum log_level level, const char *format, ...);

// The length of the character at `text`, or 0 if it is not valid UTF-8, could drive a terminal, or could
// reorder or break the line.
size_t log_printable_length(const char *text);
