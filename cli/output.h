// Text for people, and files that the user asked for.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// Returned by value, so that several can be arguments of one printf.
struct phrase {
    char text[256];
};

// Such as "1.5 MiB".
struct phrase phrase_from_bytes(uint64_t bytes);
// Such as "12,345".
struct phrase phrase_from_count(uint64_t count);
// Such as "40 ms" or "1.5 s".
struct phrase phrase_from_milliseconds(uint64_t milliseconds);
// Such as "SIGABRT".
struct phrase phrase_from_signal(int number);
// A name from a program or a driver, cut to fit and disarmed.
struct phrase phrase_from_name(const char *name);

// Puts '?' for every byte that could drive the terminal, and returns `text`.
char *output_disarm(char *text);

// Replaces a file atomically. Standard output if `path` is NULL or "-". Says why when it fails.
bool output_write(const char *path, const char *bytes, size_t length);
// Whether output_write is likely to succeed, for asking before a long run. Says why not.
bool output_check(const char *path);

// False, with a message that calls `other` by its `role`, if writing to `path` would overwrite that file.
// `other` need not exist yet. As an input, "-" is standard input.
bool output_spares(const char *path, const char *other, const char *role);
