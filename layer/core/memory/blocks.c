#include "layer/core/memory/blocks.h"

#include <inttypes.h>

#include "allocator/retention.h"
#include "layer/base/chain.h"
#include "layer/base/vulkan/names.h"

_Static_assert(STATUS_NO_HOST_MEMORY == (int)VK_ERROR_OUT_OF_HOST_MEMORY &&
                   STATUS_NO_DEVICE_MEMORY == (int)VK_ERROR_OUT_OF_DEVICE_MEMORY &&
                   STATUS_TOO_MANY_OBJECTS == (int)VK_ERROR_TOO_MANY_OBJECTS,
               "a status is returned as a VkResult");

// A pool walks its blocks whenever it grows.
#define MOST_BLOCKS_FOR_SAVING_BYTES 8192

static VkResult allocate_for_pool(const struct core *core, const struct block *block,
                                  const VkMemoryDedicatedAllocateInfo *dedication, struct backing *backing)
{
    const struct pool_traits *traits = pool_traits_of(block->lane->pool);
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, traits->block_chain, block->size,
                                 block->type};

    // One set of blocks then serves allocations with and without the flag.
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, info.pNext,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
    if (core->device->capabilities.device_address && !chain_find(info.pNext, flags.sType))
        info.pNext = &flags;

    VkMemoryPriorityAllocateInfoEXT priority = {VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT,
                                                info.pNext, traits->priority};
    if (core->device->capabilities.priorities && !chain_find(info.pNext, priority.sType))
        info.pNext = &priority;
    backing->priority = traits->priority;

    VkMemoryDedicatedAllocateInfo resource;
    backing->dedicated = dedication;
    if (dedication) {
        resource = *dedication;
        resource.pNext = info.pNext;
        info.pNext = &resource;
    }
    return core->device->next.AllocateMemory(core->device->handle, &info, device_callbacks(core->device),
                                             &backing->memory);
}

// A part above that takes over the freeing may put it off until the program's callbacks are out of reach.
static const VkAllocationCallbacks *callbacks_for(const struct core *core, const struct block_order *order)
{
    return core->overrides.free_memory == core->device->next.FreeMemory ? order->callbacks
                                                                        : device_callbacks(core->device);
}

static status acquire(void *context, struct block *block, const void *request)
{
    struct core *core = context;
    const struct block_order *order = request;
    bool unpooled = order && order->info;
    const struct physical_device *physical = core->physical;
    // Some drivers add a header to the size without looking for overflow.
    if (block->size > physical->memory.memoryHeaps[memory_type_heap(physical, block->type)].size &&
        (!unpooled || block->size > SIZE_MAX / 2))
        return STATUS_NO_DEVICE_MEMORY;
    struct backing *backing = host_allocate(core->host, sizeof *backing);
    if (!backing)
        return STATUS_NO_HOST_MEMORY;

    VkResult result;
    if (unpooled) {
        backing->unpooled = true;
        backing->reason = order->reason;
        result = core->device->next.AllocateMemory(core->device->handle, order->info,
                                                   callbacks_for(core, order), &backing->memory);
    } else {
        result = allocate_for_pool(core, block, order ? order->dedication : NULL, backing);
    }
    log_message(LOG_DEBUG, "block %" PRIu64 ": %" PRIu64 " bytes of type %u, %s", block->id, block->size,
                block->type, result_name(result).text);
    if (result != VK_SUCCESS) {
        host_release(core->host, backing);
        return result;
    }
    backing->size = block->size;
    block->backing = backing;
    if (memory_type_is_mappable(physical, block->type))
        gates_add(&core->gates, &backing->gate, backing->memory);
    if (!block->sole)
        expiry_note_block(&core->expiry, block->size);
    NOTIFY_OBSERVERS(&core->observers, block_allocated, block);
    return STATUS_OK;
}

static void release(void *context, struct block *block, const void *request)
{
    struct core *core = context;
    const struct block_order *order = request;
    struct backing *backing = block->backing;
    mapping_forget_block(&core->mappings, backing);
    gates_remove(&core->gates, &backing->gate);
    nt_handles_finish(&backing->nt_handles, core->host);
    // Memory that is not pooled stays leaked if the program leaks it: only the program has the callbacks to
    // free it with.
    if (!backing->unpooled || order) {
        NOTIFY_OBSERVERS(&core->observers, block_freeing, block);
        core->overrides.free_memory(core->device->handle, backing->memory,
                                    backing->unpooled ? callbacks_for(core, order)
                                                      : device_callbacks(core->device));
    }
    log_message(LOG_DEBUG, "block %" PRIu64 ": released", block->id);
    host_release(core->host, backing);
}

static void reclaim(void *context)
{
    const struct physical_device *physical = ((struct core *)context)->physical;
    lock_acquire(&physical->gpu->devices_lock);
    for (const struct device *sibling = physical->gpu->devices; sibling; sibling = sibling->sibling) {
        struct core *core = core_from(sibling->handle);
        // Another instance's owner does not expect its callbacks to run on this one's threads.
        if (sibling->physical != physical && (device_callbacks(sibling) || core->has_block_callback))
            continue;
        allocator_release_empty_blocks(&core->allocator);
        FOR_EACH_OBSERVER (observer, &core->observers)
            if (observer->trim)
                observer->trim(observer->context);
    }
    lock_release(&physical->gpu->devices_lock);
}

void blocks_init(struct core *core)
{
    struct allocator *allocator = &core->allocator;
    allocator->host = core->device->host;
    allocator->source = (struct block_source){
        .context = core,
        .acquire = acquire,
        .release = release,
        .reclaim = reclaim,
        .milliseconds = platform_milliseconds,
    };
    uint32_t driver_limit = core->physical->properties.limits.maxMemoryAllocationCount;
    allocator->many_blocks = (uint32_t)min_u64(driver_limit / 4, MOST_BLOCKS_FOR_SAVING_BYTES);
    allocator->budgets = core->physical->budgets;
    allocator->type_count = core->physical->memory.memoryTypeCount;
    for (uint32_t type = 0; type < allocator->type_count; type++)
        allocator->heap_of_type[type] = memory_type_heap(core->physical, type);
}
