// The place being read, so that every message can name it.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "allocator/base/compiler.h"
#include "layer/base/config/messages.h"

// Passed by address and never changed: going down a level makes a new one.
struct reader {
    struct config_messages *messages;
    const char *source; // a file or a variable; may be empty
    char path[128];     // such as pools[2].match.max_size
    bool trusting;      // says nothing of a doubtful value
};

struct reader reader_at_key(const struct reader *parent, const char *key);
struct reader reader_at_index(const struct reader *parent, size_t index);
struct reader reader_at_line(const struct reader *parent, size_t line);

// Returns false, for the caller to pass on.
PRINTF_LIKE(2, 3)
bool reader_fail(const struct reader *reader, const char *format, ...);
PRINTF_LIKE(2, 3)
void reader_warn(const struct reader *reader, const char *format, ...);
// A warning of a value that is valid, and probably not what was meant.
#define reader_doubt(reader, ...) ((reader)->trusting ? (void)0 : reader_warn(reader, __VA_ARGS__))

// Adds to a string, and drops what does not fit.
PRINTF_LIKE(3, 4)
void text_append(char *text, size_t capacity, const char *format, ...);
