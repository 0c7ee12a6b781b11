// Power-of-two arithmetic on 64-bit sizes.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "allocator/base/compiler.h"

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)

// `value` is not 0.
static inline uint32_t log2_floor(uint64_t value)
{
    return 63U - count_leading_zeros_64(value);
}

static inline uint64_t power_of_two_floor(uint64_t value)
{
    return UINT64_C(1) << log2_floor(value);
}

// 1 for 0. `value` is at most 2^63.
static inline uint64_t power_of_two_ceiling(uint64_t value)
{
    return value > 1 ? UINT64_C(2) << log2_floor(value - 1) : 1;
}

// 0 for 0.
static inline uint64_t lowest_set_bit(uint64_t value)
{
    return value & (~value + 1);
}

static inline bool is_power_of_two(uint64_t value)
{
    return value && !(value & (value - 1));
}

static inline uint64_t align_up(uint64_t value, uint64_t alignment)
{
    return (value + alignment - 1) & ~(alignment - 1);
}

static inline uint64_t align_down(uint64_t value, uint64_t alignment)
{
    return value & ~(alignment - 1);
}

static inline uint64_t min_u64(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t max_u64(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}
