#include "layer/base/config/reader.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "layer/base/log.h"

// A longer source loses its start, so that there is always room for the cause.
#define SOURCE_SHOWN_MAX 400

void text_append(char *text, size_t capacity, const char *format, ...)
{
    size_t length = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + length, capacity - length, format, arguments);
    va_end(arguments);
}

struct reader reader_at_key(const struct reader *parent, const char *key)
{
    struct reader child = *parent;
    text_append(child.path, sizeof child.path, "%s%s", *child.path ? "." : "", key);
    return child;
}

struct reader reader_at_index(const struct reader *parent, size_t index)
{
    struct reader child = *parent;
    text_append(child.path, sizeof child.path, "[%zu]", index);
    return child;
}

struct reader reader_at_line(const struct reader *parent, size_t line)
{
    struct reader child = *parent;
    text_append(child.path, sizeof child.path, "line %zu", line);
    return child;
}

PRINTF_LIKE(3, 0)
static void compose_message(const struct reader *reader, char *message, const char *format, va_list arguments)
{
    *message = '\0';
    size_t length = strlen(reader->source);
    if (length > SOURCE_SHOWN_MAX)
        text_append(message, CONFIG_MESSAGE_MAX, "...%s: ", reader->source + length - SOURCE_SHOWN_MAX);
    else if (length > 0)
        text_append(message, CONFIG_MESSAGE_MAX, "%s: ", reader->source);
    if (*reader->path)
        text_append(message, CONFIG_MESSAGE_MAX, "%s: ", reader->path);
    length = strlen(message);
    vsnprintf(message + length, CONFIG_MESSAGE_MAX - length, format, arguments);
}

bool reader_fail(const struct reader *reader, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    compose_message(reader, reader->messages->error, format, arguments);
    va_end(arguments);
    return false;
}

void reader_warn(const struct reader *reader, const char *format, ...)
{
    uint32_t index = reader->messages->warning_count++;
    if (index >= CONFIG_MAX_WARNINGS)
        return;
    va_list arguments;
    va_start(arguments, format);
    compose_message(reader, reader->messages->warnings[index], format, arguments);
    va_end(arguments);
}

void config_log_messages(const struct config_messages *messages)
{
    for (uint32_t i = 0; i < messages->warning_count && i < CONFIG_MAX_WARNINGS; i++)
        log_message(LOG_WARNING, "%s", messages->warnings[i]);
    if (messages->warning_count > CONFIG_MAX_WARNINGS)
        log_message(LOG_WARNING, "and %u more like these", messages->warning_count - CONFIG_MAX_WARNINGS);
    if (*messages->error)
        log_message(LOG_ERROR, "%s", messages->error);
}
