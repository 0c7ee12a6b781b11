#include "tests/support/host_heap.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

#define GARBAGE 0xA7

// Windows cannot give aligned memory to free(), or tell its size. Its own functions keep a pointer to the
// start of the real allocation just before the bytes.
#ifdef _WIN32
#define posix_memalign(bytes, alignment, size) !(*(bytes) = _aligned_malloc(size, alignment))
#define free _aligned_free
#define malloc_usable_size(bytes)                                                                            \
    (size_t)((char *)REAL_START(bytes) + _msize(REAL_START(bytes)) - (char *)(bytes))
#define REAL_START(bytes) ((void **)(bytes))[-1]
#endif

static void *VKAPI_CALL host_allocate(void *context, size_t size, size_t alignment,
                                      VkSystemAllocationScope scope)
{
    (void)scope;
    struct host_heap *heap = context;
    if (--heap->until_failure == 0) {
        heap->failed = true;
        return NULL;
    }
    void *bytes = NULL;
    if (posix_memalign(&bytes, alignment < sizeof bytes ? sizeof bytes : alignment, size) != 0)
        return NULL;
    heap->live++;
    return memset(bytes, GARBAGE, size);
}

static void VKAPI_CALL host_free(void *context, void *bytes)
{
    ((struct host_heap *)context)->live -= bytes != NULL;
    free(bytes);
}

static void *VKAPI_CALL host_reallocate(void *context, void *old, size_t size, size_t alignment,
                                        VkSystemAllocationScope scope)
{
    void *bytes = size ? host_allocate(context, size, alignment, scope) : NULL;
    if (size && !bytes)
        return NULL;
    if (old && bytes)
        memcpy(bytes, old, malloc_usable_size(old) < size ? malloc_usable_size(old) : size);
    host_free(context, old);
    return bytes;
}

VkAllocationCallbacks host_callbacks(struct host_heap *heap)
{
    return (VkAllocationCallbacks){heap, host_allocate, host_reallocate, host_free, NULL, NULL};
}
