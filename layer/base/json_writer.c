#include "layer/base/json_writer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "layer/base/utf8.h"

#define FIRST_CAPACITY 4096

static void append(struct json_writer *writer, const char *bytes, size_t length)
{
    while (!writer->failed && writer->capacity - writer->length < length) {
        size_t capacity = writer->capacity ? 2 * writer->capacity : FIRST_CAPACITY;
        char *text = capacity > writer->capacity ? realloc(writer->text, capacity) : NULL;
        writer->failed = !text;
        if (text) {
            writer->text = text;
            writer->capacity = capacity;
        }
    }
    if (writer->failed)
        return;
    memcpy(writer->text + writer->length, bytes, length);
    writer->length += length;
}

static void append_quoted(struct json_writer *writer, const char *text)
{
    append(writer, "\"", 1);
    while (*text) {
        size_t length = utf8_character_length(text);
        if (length == 0) {
            append(writer, UTF8_REPLACEMENT, strlen(UTF8_REPLACEMENT));
        } else if (*text == '"' || *text == '\\') {
            append(writer, (const char[]){'\\', *text}, 2);
        } else if ((unsigned char)*text < ' ') {
            char escape[sizeof "\\u0000"];
            append(writer, escape, (size_t)snprintf(escape, sizeof escape, "\\u%04x", (unsigned char)*text));
        } else {
            append(writer, text, length);
        }
        text += length ? length : 1;
    }
    append(writer, "\"", 1);
}

static void start_line(struct json_writer *writer)
{
    append(writer, "\n", 1);
    for (uint32_t level = 0; level < writer->depth; level++)
        append(writer, " ", 1);
}

static void start_value(struct json_writer *writer, const char *key)
{
    if (writer->needs_comma)
        append(writer, ", ", writer->on_one_line ? 2 : 1);
    if (writer->depth > 0 && !writer->on_one_line)
        start_line(writer);
    if (key) {
        append_quoted(writer, key);
        append(writer, ": ", 2);
    }
    writer->needs_comma = true;
}

void writer_number(struct json_writer *writer, const char *key, uint64_t value)
{
    char digits[sizeof "18446744073709551615"];
    size_t first = sizeof digits;
    do {
        digits[--first] = (char)('0' + value % 10);
        value /= 10;
    } while (value);
    start_value(writer, key);
    append(writer, digits + first, sizeof digits - first);
}

void writer_string(struct json_writer *writer, const char *key, const char *value)
{
    start_value(writer, key);
    append_quoted(writer, value);
}

void writer_open(struct json_writer *writer, const char *key, char bracket)
{
    start_value(writer, key);
    append(writer, &bracket, 1);
    writer->depth++;
    writer->needs_comma = false;
}

void writer_open_line(struct json_writer *writer, const char *key, char bracket)
{
    writer_open(writer, key, bracket);
    writer->on_one_line = true;
}

void writer_close(struct json_writer *writer, char bracket)
{
    writer->depth--;
    if (writer->needs_comma && !writer->on_one_line)
        start_line(writer);
    append(writer, &bracket, 1);
    writer->needs_comma = true;
    writer->on_one_line = false;
}

char *writer_finish(struct json_writer *writer, size_t *length)
{
    append(writer, "\n", sizeof "\n");
    if (writer->failed) {
        free(writer->text);
        return NULL;
    }
    *length = writer->length - 1;
    return writer->text;
}
