#include "allocator/base/runtime.h"

#include <stdlib.h>
#include <threads.h>

#define SLEEP_NANOSECONDS 50000

void *runtime_allocate(size_t size)
{
    return malloc(size);
}

void *runtime_allocate_aligned(size_t alignment, size_t size)
{
    return aligned_alloc(alignment, size);
}

void *runtime_allocate_zeroed(size_t size)
{
    return calloc(1, size);
}

void runtime_free(void *memory)
{
    free(memory);
}

void runtime_yield(void)
{
    thrd_yield();
}

void runtime_sleep_briefly(void)
{
    thrd_sleep(&(struct timespec){.tv_nsec = SLEEP_NANOSECONDS}, NULL);
}
