// The program's VkAllocationCallbacks as a source of host memory.
#pragma once

#include "allocator/base/host_memory.h"
#include "layer/base/newer_vulkan.h"

// `callbacks` must outlive the result. NULL, or a zeroed structure, gives the C library.
struct host_memory host_memory_for_instance(const VkAllocationCallbacks *callbacks);
struct host_memory host_memory_for_device(const VkAllocationCallbacks *callbacks);

// Room for one command's translated copies: on the stack when they are few.
struct scratch {
    void *heap;
    _Alignas(max_align_t) unsigned char stack[1024];
};

// NULL on failure. Call once, and scratch_release in any case.
void *scratch_allocate(struct scratch *scratch, const struct host_memory *host, uint64_t bytes);
void scratch_release(struct scratch *scratch, const struct host_memory *host);
