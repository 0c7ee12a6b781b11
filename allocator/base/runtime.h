// The few parts of C11's library that Windows lacks.
#pragma once

#include <stddef.h>

// These three return NULL on failure.
void *runtime_allocate(size_t size);
void *runtime_allocate_zeroed(size_t size);
// `size` is a multiple of `alignment`.
void *runtime_allocate_aligned(size_t alignment, size_t size);
// For memory from any of them. Windows's free() cannot take aligned memory.
void runtime_free(void *memory);

void runtime_yield(void);
// For well under a millisecond.
void runtime_sleep_briefly(void);
