#include "layer/base/host_callbacks.h"

static void *allocate_for_instance(void *context, size_t size, size_t alignment)
{
    const VkAllocationCallbacks *callbacks = context;
    return callbacks->pfnAllocation(callbacks->pUserData, size, alignment,
                                    VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
}

static void *allocate_for_device(void *context, size_t size, size_t alignment)
{
    const VkAllocationCallbacks *callbacks = context;
    return callbacks->pfnAllocation(callbacks->pUserData, size, alignment, VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
}

static void release(void *context, void *memory)
{
    const VkAllocationCallbacks *callbacks = context;
    callbacks->pfnFree(callbacks->pUserData, memory);
}

struct host_memory host_memory_for_instance(const VkAllocationCallbacks *callbacks)
{
    if (!callbacks || !callbacks->pfnAllocation)
        return (struct host_memory){0};
    return (struct host_memory){
        .allocate = allocate_for_instance, .release = release, .context = (void *)callbacks};
}

struct host_memory host_memory_for_device(const VkAllocationCallbacks *callbacks)
{
    struct host_memory host = host_memory_for_instance(callbacks);
    if (host.allocate)
        host.allocate = allocate_for_device;
    return host;
}

void *scratch_allocate(struct scratch *scratch, const struct host_memory *host, uint64_t bytes)
{
    scratch->heap = NULL;
    if (bytes <= sizeof scratch->stack)
        return scratch->stack;
    if (bytes == (size_t)bytes)
        scratch->heap = host_allocate(host, (size_t)bytes);
    return scratch->heap;
}

void scratch_release(struct scratch *scratch, const struct host_memory *host)
{
    if (scratch->heap)
        host_release(host, scratch->heap);
}
