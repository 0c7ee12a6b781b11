#include "allocator/base/host_memory.h"

#include <stdalign.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

void *host_allocate(const struct host_memory *host, size_t size)
{
    if (!host->allocate)
        return calloc(1, size);
    void *memory = host->allocate(host->context, size, alignof(max_align_t));
    return memory ? memset(memory, 0, size) : NULL;
}

void *host_allocate_array(const struct host_memory *host, size_t count, size_t element_size)
{
    if (count > SIZE_MAX / element_size)
        return NULL;
    // An empty array must not look like a failure.
    return host_allocate(host, count ? count * element_size : 1);
}

void *host_allocate_lines(const struct host_memory *host, size_t size)
{
    size_t whole_lines = (size + CACHE_LINE - 1) / CACHE_LINE * CACHE_LINE;
    if (host->allocate)
        return host->allocate(host->context, whole_lines, CACHE_LINE);
    return aligned_alloc(CACHE_LINE, whole_lines);
}

void host_release(const struct host_memory *host, void *memory)
{
    if (!host->release)
        free(memory);
    else if (memory)
        host->release(host->context, memory);
}
