// Everything that is not standard C11. No other file of the product uses a compiler's extensions.
#pragma once

#include <stdint.h>

// Standard from C23 on. GCC, Clang and MSVC 17.9 have this spelling in every mode.
#define TYPE_OF(expression) __typeof__(expression)

#if defined(__GNUC__) || defined(__clang__)

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define PREFETCH(address) __builtin_prefetch(address)
#define ALWAYS_INLINE __attribute__((always_inline))
#define NEVER_INLINE __attribute__((noinline))
#define INLINE_CALLEES __attribute__((flatten))
#define COLD __attribute__((cold))

// To MinGW's GCC, `printf` means Microsoft's old dialect, which MinGW's own functions replace.
#if defined(__MINGW32__) && !defined(__clang__)
#define PRINTF_LIKE(text, first) __attribute__((format(gnu_printf, text, first)))
#else
#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))
#endif

// In these three, `value` is not 0.
static inline uint32_t count_leading_zeros_64(uint64_t value)
{
    return (uint32_t)__builtin_clzll(value);
}

static inline uint32_t count_trailing_zeros_64(uint64_t value)
{
    return (uint32_t)__builtin_ctzll(value);
}

static inline uint32_t count_trailing_zeros(uint32_t value)
{
    return (uint32_t)__builtin_ctz(value);
}

static inline uint32_t count_ones(uint32_t value)
{
    return (uint32_t)__builtin_popcount(value);
}

// For the body of a loop that spins.
static inline void relax_processor(void)
{
#if defined(__x86_64__) || defined(__i386__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

#else
#error "This header needs the same definitions for your compiler."
#endif

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif
