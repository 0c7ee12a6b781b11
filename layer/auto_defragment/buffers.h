// Buffers that are sparse although the program did not ask for it.
#pragma once

#include <vulkan/vulkan_core.h>

#include "allocator/block/range.h"
#include "layer/queues/errands.h"

struct device;

struct sparse_buffer {
    VkBuffer handle;
    uint64_t size;      // whole pages
    struct range *home; // the watched allocation that it is bound to, or NULL
    uint64_t offset;    // in that
    bool found_it_new;  // nothing had been bound to that or mapped before
    struct sparse_buffer *previous, *next;
    struct range *stand_in; // see misfit.h
};

// Finds the page size. Call it before any pool exists.
VkResult buffers_start(struct device *device);
void buffers_finish(struct device *device);

// TRAIT_PAGED or 0.
unsigned buffers_traits(const struct device *device, const VkBufferCreateInfo *info);

// As the driver's, but the buffer is sparse if it is eligible and can then go wherever a plain one could.
VkResult buffers_create(struct device *device, const VkBufferCreateInfo *info,
                        const VkAllocationCallbacks *callbacks, VkBuffer *buffer);
// TRAIT_MADE_SPARSE or 0, for a paged buffer whose traits are not recorded yet.
unsigned buffers_traits_of_new(struct device *device, VkBuffer buffer);
bool buffers_is_sparse(struct device *device, VkBuffer buffer);

// These two are for a buffer that is.
VkResult buffers_bind(struct device *device, VkBuffer handle, VkDeviceMemory memory, uint64_t offset);
void buffers_destroy(struct device *device, VkBuffer handle, const VkAllocationCallbacks *callbacks);

// The rest need the lock of auto_defragment.
struct sparse_buffer *buffers_first_in_locked(const struct device *device, const struct range *range);
void buffers_forget_home_locked(struct device *device, const struct range *range);

// The bind that would put the buffer's home at `place`.
struct errand buffer_bind_at(const struct sparse_buffer *buffer, const struct range *place);
