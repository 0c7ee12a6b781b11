#include "allocator/base/host_memory.h"

#include <stdalign.h>
#include <string.h>

#include "allocator/base/bits.h"
#include "allocator/base/runtime.h"

void *host_allocate(const struct host_memory *host, size_t size)
{
    if (!host->allocate)
        return runtime_allocate_zeroed(size);
    void *memory = host->allocate(host->context, size, alignof(max_align_t));
    return memory ? memset(memory, 0, size) : NULL;
}

void *host_allocate_dirty(const struct host_memory *host, size_t size)
{
    return host->allocate ? host->allocate(host->context, size, alignof(max_align_t))
                          : runtime_allocate(size);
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
    return runtime_allocate_aligned(CACHE_LINE, whole_lines);
}

void *host_grow_array(const struct host_memory *host, void *array, size_t element_size, uint32_t kept,
                      uint32_t wanted, uint32_t *capacity)
{
    if (array && wanted <= *capacity)
        return array;
    uint64_t doubled = min_u64(max_u64(2 * (uint64_t)*capacity, 16), UINT32_MAX);
    uint32_t length = (uint32_t)max_u64(wanted, doubled);
    if (length > (SIZE_MAX - CACHE_LINE) / element_size)
        return NULL;
    void *grown = host_allocate_lines(host, length * element_size);
    if (!grown)
        return NULL;
    if (array)
        memcpy(grown, array, kept * element_size);
    host_release(host, array);
    *capacity = length;
    return grown;
}

void host_release(const struct host_memory *host, void *memory)
{
    if (!host->release)
        runtime_free(memory);
    else if (memory)
        host->release(host->context, memory);
}
