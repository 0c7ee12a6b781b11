#include "layer/extension/block_callbacks.h"

#include "allocator/usage.h"
#include "layer/device.h"
#include "layer/extension/misuse.h"

static void call_locked(const struct device *device, PFN_vkBlockCallbackVMA callback,
                        const struct block *block)
{
    const struct backing *backing = block->backing;
    VkBlockInfoVMA info = {
        VK_STRUCTURE_TYPE_BLOCK_INFO_VMA, NULL, block->id, block->type, block->size, backing->memory};
    if (callback)
        callback(device->block_callbacks.given.pUserData, &info);
}

void block_callbacks_allocated(struct device *device, const struct block *block)
{
    lock_acquire(&device->block_callbacks.lock);
    call_locked(device, device->block_callbacks.given.pfnAllocated, block);
    lock_release(&device->block_callbacks.lock);
}

void block_callbacks_freeing(struct device *device, const struct block *block)
{
    lock_acquire(&device->block_callbacks.lock);
    call_locked(device, device->block_callbacks.given.pfnFreeing, block);
    lock_release(&device->block_callbacks.lock);
}

static void announce_locked(void *context, const struct pool *pool, const struct block *block)
{
    (void)pool;
    const struct device *device = context;
    call_locked(device, device->block_callbacks.given.pfnAllocated, block);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetBlockCallbacksVMA(VkDevice handle,
                                                          const VkBlockCallbacksVMA *callbacks)
{
    struct device *device = device_from(handle);
    VkBlockCallbacksVMA none = {.sType = VK_STRUCTURE_TYPE_BLOCK_CALLBACKS_VMA};
    if (!callbacks)
        callbacks = &none;
    VkResult result = check_structure("vkSetBlockCallbacksVMA", callbacks, none.sType);
    if (result != VK_SUCCESS)
        return result;
    struct allocator_usage usage;
    lock_acquire(&device->block_callbacks.lock);
    device->block_callbacks.given = *callbacks;
    usage_visit(&device->allocator, &(struct usage_visitor){.context = device, .block = announce_locked},
                &usage);
    lock_release(&device->block_callbacks.lock);
    return VK_SUCCESS;
}
