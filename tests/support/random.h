// Seeded random numbers, the same on every machine.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct random {
    uint64_t state;
};

uint64_t random_next(struct random *random);
uint32_t random_below(struct random *random, size_t bound);
bool random_one_in(struct random *random, uint32_t count);
// From 1 to `most`, each power of two about as likely as any other.
size_t random_size(struct random *random, size_t most);
void random_fill(struct random *random, uint8_t *bytes, size_t size);
