// Keys for a handle_map. Things are told apart by these 64 bits alone: a collision is far less likely than a
// fault of the hardware, and would only merge two rows of a report.
#pragma once

#include <stdint.h>
#include <string.h>

static inline uint64_t hash_add(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) * UINT64_C(0x9e3779b97f4a7c15) + 1;
    return hash ^ hash >> 29;
}

// A handle_map has no key 0.
static inline uint64_t hash_finish(uint64_t hash)
{
    return hash ? hash : 1;
}

static inline uint64_t hash_bytes(const void *bytes, size_t length)
{
    uint64_t hash = hash_add(0, length), word;
    const char *next = bytes;
    for (; length >= sizeof word; next += sizeof word, length -= sizeof word) {
        memcpy(&word, next, sizeof word);
        hash = hash_add(hash, word);
    }
    for (word = 0; length > 0; length--)
        word = word << 8 | (unsigned char)*next++;
    return hash_finish(hash_add(hash, word));
}
