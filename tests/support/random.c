#include "tests/support/random.h"

#include <string.h>

// SplitMix64, by Steele, Lea and Flood.
uint64_t random_next(struct random *random)
{
    uint64_t value = random->state += UINT64_C(0x9e3779b97f4a7c15);
    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

uint32_t random_below(struct random *random, size_t bound)
{
    return (uint32_t)((random_next(random) >> 32) * bound >> 32);
}

bool random_one_in(struct random *random, uint32_t count)
{
    return random_below(random, count) == 0;
}

size_t random_size(struct random *random, size_t most)
{
    size_t bits = 64 - (size_t)__builtin_clzll(most);
    size_t low = (size_t)1 << random_below(random, bits);
    // Edges of size classes and of pages are where an allocator goes wrong.
    size_t size =
        random_one_in(random, 4) ? 2 * low - 1 + random_below(random, 3) : low + random_below(random, low);
    return size < most ? size : most;
}

void random_fill(struct random *random, uint8_t *bytes, size_t size)
{
    uint64_t value = random_next(random), step = random_next(random) | 1;
    for (; size >= sizeof value; size -= sizeof value, bytes += sizeof value, value += step)
        memcpy(bytes, &value, sizeof value);
    memcpy(bytes, &value, size);
}
