#include "layer/base/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

#include "layer/base/platform.h"
#include "layer/base/utf8.h"

#define MESSAGE_MAX 2048
#define ESCAPE_LENGTH 4

static _Atomic enum log_level threshold = LOG_WARNING;

void log_set_level(enum log_level level)
{
    atomic_store_explicit(&threshold, level, memory_order_relaxed);
}

size_t log_printable_length(const char *text)
{
    static const uint32_t refused[][2] = {
        {0x00, 0x1f},     // C0 controls
        {0x7f, 0x9f},     // DEL and C1 controls
        {0x2028, 0x202e}, // line and paragraph separators, and overrides of the direction
        {0x2066, 0x2069}, // isolates of the direction
    };
    size_t length = utf8_character_length(text);
    uint32_t code = (unsigned char)*text & (length > 1 ? 0x7fu >> length : 0x7fu);
    for (size_t i = 1; i < length; i++)
        code = code << 6 | ((unsigned char)text[i] & 0x3f);
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        if (code >= refused[i][0] && code <= refused[i][1])
            return 0;
    return length;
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
    // No character is longer than an escape.
    for (const char *c = message; *c && length + ESCAPE_LENGTH + 1 < sizeof line;) {
        size_t printable = log_printable_length(c);
        memcpy(line + length, c, printable);
        length += printable;
        c += printable;
        if (!printable)
            length += (size_t)snprintf(line + length, ESCAPE_LENGTH + 1, "\\x%02x", (unsigned char)*c++);
    }
    line[length++] = '\n';
    platform_write_diagnostic(line, length);
}
