#include "layer/memory/backing.h"

#include <inttypes.h>

#include "allocator/retention.h"
#include "layer/base/chain.h"
#include "layer/device.h"

_Static_assert(STATUS_NO_HOST_MEMORY == (int)VK_ERROR_OUT_OF_HOST_MEMORY &&
                   STATUS_NO_DEVICE_MEMORY == (int)VK_ERROR_OUT_OF_DEVICE_MEMORY &&
                   STATUS_TOO_MANY_OBJECTS == (int)VK_ERROR_TOO_MANY_OBJECTS,
               "a status is returned as a VkResult");

static VkResult allocate_for_pool(const struct device *device, const struct block *block,
                                  const VkMemoryDedicatedAllocateInfo *dedication, struct backing *backing)
{
    const struct pool_traits *traits = pool_traits_of(block->lane->pool);
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, traits->block_chain, block->size,
                                 block->type};

    // One set of blocks then serves allocations with and without the flag.
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, info.pNext,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
    if (device->capabilities.device_address && !chain_find(info.pNext, flags.sType))
        info.pNext = &flags;

    VkMemoryPriorityAllocateInfoEXT priority = {VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT,
                                                info.pNext, traits->priority};
    if (device->capabilities.priorities && !chain_find(info.pNext, priority.sType))
        info.pNext = &priority;
    backing->priority = traits->priority;

    VkMemoryDedicatedAllocateInfo resource;
    backing->dedicated = dedication;
    if (dedication) {
        resource = *dedication;
        resource.pNext = info.pNext;
        info.pNext = &resource;
    }
    return device->next.AllocateMemory(device->handle, &info, device_callbacks(device), &backing->memory);
}

static status acquire(void *context, struct block *block, const void *request)
{
    struct device *device = context;
    const struct untouched_order *order = request;
    bool untouched = order && order->info;
    // Some drivers add a header to the size without looking for overflow.
    if (block->size >
            device->physical->memory.memoryHeaps[memory_type_heap(device->physical, block->type)].size &&
        (!untouched || block->size > SIZE_MAX / 2))
        return STATUS_NO_DEVICE_MEMORY;
    struct backing *backing = host_allocate(&device->host, sizeof *backing);
    if (!backing)
        return STATUS_NO_HOST_MEMORY;

    VkResult result;
    if (untouched) {
        backing->untouched = true;
        backing->reason = order->reason;
        result = device->next.AllocateMemory(device->handle, order->info, order->callbacks, &backing->memory);
    } else {
        result = allocate_for_pool(device, block, order ? order->dedication : NULL, backing);
    }
    log_message(LOG_DEBUG, "block %" PRIu64 ": %" PRIu64 " bytes of type %u, result %d", block->id,
                block->size, block->type, result);
    if (result != VK_SUCCESS) {
        host_release(&device->host, backing);
        return result;
    }
    block->backing = backing;
    block_callbacks_allocated(device, block);
    return STATUS_OK;
}

static void release(void *context, struct block *block, const void *request)
{
    struct device *device = context;
    const struct untouched_order *order = request;
    struct backing *backing = block->backing;
    mapping_forget_block(device, backing);
    if (!backing->untouched || order)
        block_callbacks_freeing(device, block);
    // Untouched memory that the program leaks stays leaked: only the program has the callbacks to free it
    // with.
    if (!backing->untouched)
        errands_free_memory(device, backing->memory, device_callbacks(device));
    else if (order)
        errands_free_memory(device, backing->memory, order->callbacks);
    log_message(LOG_DEBUG, "block %" PRIu64 ": released", block->id);
    host_release(&device->host, backing);
}

static void relieve(void *context)
{
    struct physical_device *physical = ((struct device *)context)->physical;
    lock_acquire(&physical->devices_lock);
    for (struct device *device = physical->devices; device; device = device->sibling) {
        allocator_release_empty_blocks(&device->allocator);
        errands_retire(device);
    }
    lock_release(&physical->devices_lock);
}

void backing_start_allocator(struct device *device)
{
    struct allocator *allocator = &device->allocator;
    allocator->host = device->host;
    allocator->source = (struct block_source){
        .context = device,
        .acquire = acquire,
        .release = release,
        .relieve = relieve,
        .milliseconds = platform_milliseconds,
    };
    allocator->budgets = device->physical->budgets;
    allocator->type_count = device->physical->memory.memoryTypeCount;
    for (uint32_t type = 0; type < allocator->type_count; type++)
        allocator->heap_of_type[type] = memory_type_heap(device->physical, type);
}
