// A debug name, with the stem that it is grouped by.
#pragma once

#include <stdint.h>

// A longer name is cut, between two characters.
#define LABEL_LENGTH_MAX 255

struct label {
    uint64_t stem_hash;
    uint16_t length;
    char text[];
};

// NULL if the host is out of memory. The caller frees it.
struct label *label_create(const char *name);
