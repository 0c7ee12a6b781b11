// Writes JSON text as it goes. A tree of jansson values would take ten times the memory, inside the program
// whose memory is being measured.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Starts as all zero. Running out of memory is remembered, and shows in writer_finish.
struct json_writer {
    char *text;
    size_t length;
    size_t capacity;
    uint32_t depth;
    bool needs_comma;
    bool on_one_line;
    bool failed;
};

// `key` is NULL in an array and at the top. Bytes of a string that are not UTF-8 become U+FFFD.
void writer_number(struct json_writer *writer, const char *key, uint64_t value);
void writer_string(struct json_writer *writer, const char *key, const char *value);
// `bracket` is '{' or '[', and for writer_close its partner.
void writer_open(struct json_writer *writer, const char *key, char bracket);
// For an object or array that holds no other.
void writer_open_line(struct json_writer *writer, const char *key, char bracket);
void writer_close(struct json_writer *writer, char bracket);

// The NUL-terminated text, which the caller frees, or NULL.
char *writer_finish(struct json_writer *writer, size_t *length);
