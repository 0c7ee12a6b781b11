#include "layer/base/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>

#include "layer/base/platform.h"

#define MESSAGE_MAX 2048
#define ESCAPE_LENGTH 4

static _Atomic enum log_level threshold = LOG_WARNING;

void log_set_level(enum log_level level)
{
    atomic_store_explicit(&threshold, level, memory_order_relaxed);
}

void log_message(enum log_level level, const char *format, ...)
{
    static const char *const level_names[] = {"", "error", "warning", "info", "debug"};
    if (level > atomic_load_explicit(&threshold, memory_order_relaxed))
        return;

    char message[MESSAGE_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    char line[MESSAGE_MAX + 64];
    size_t length = (size_t)snprintf(line, sizeof line, "vma-layer: %s: ", level_names[level]);
    for (const char *c = message; *c && length + ESCAPE_LENGTH + 1 < sizeof line; c++) {
        unsigned char byte = (unsigned char)*c;
        if (byte < ' ' || byte == 0x7f)
            length += (size_t)snprintf(line + length, ESCAPE_LENGTH + 1, "\\x%02x", byte);
        else
            line[length++] = *c;
    }
    line[length++] = '\n';
    platform_write_diagnostic(line, length);
}
