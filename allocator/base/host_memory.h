// Where bookkeeping gets its memory.
#pragma once

#include <stddef.h>
#include <stdint.h>

#define CACHE_LINE 64

// All zero: the C library.
struct host_memory {
    void *(*allocate)(void *context, size_t size, size_t alignment);
    void (*release)(void *context, void *memory);
    void *context;
};

// Zeroed, and aligned for any ordinary type. NULL on failure.
void *host_allocate(const struct host_memory *host, size_t size);
void *host_allocate_array(const struct host_memory *host, size_t count, size_t element_size);

// The same, but not zeroed. The C library serves this from a cache of the thread's, and calloc not.
void *host_allocate_dirty(const struct host_memory *host, size_t size);

// Not zeroed, and starting on a cache line.
void *host_allocate_lines(const struct host_memory *host, size_t size);

// Returns an array with room for `wanted` elements and the first `kept` of `array`, which it releases if it
// is another. NULL, and no change, if the host is out of memory.
void *host_grow_array(const struct host_memory *host, void *array, size_t element_size, uint32_t kept,
                      uint32_t wanted, uint32_t *capacity);

// Accepts NULL.
void host_release(const struct host_memory *host, void *memory);
