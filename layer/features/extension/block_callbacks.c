// Telling the program of each allocation that the driver really makes.
#include "allocator/usage.h"
#include "layer/features/extension/extension.h"

static void call_locked(const struct extension *extension, PFN_vkBlockCallbackVMA callback,
                        const struct block *block)
{
    const struct backing *backing = block->backing;
    VkBlockInfoVMA info = {
        VK_STRUCTURE_TYPE_BLOCK_INFO_VMA, NULL, block->id, block->type, block->size, backing->memory};
    if (callback)
        callback(extension->block_callbacks.given.pUserData, &info);
}

static void allocated(void *context, const struct block *block)
{
    struct extension *extension = context;
    lock_acquire(&extension->block_callbacks.lock);
    call_locked(extension, extension->block_callbacks.given.pfnAllocated, block);
    lock_release(&extension->block_callbacks.lock);
}

static void freeing(void *context, const struct block *block)
{
    struct extension *extension = context;
    lock_acquire(&extension->block_callbacks.lock);
    call_locked(extension, extension->block_callbacks.given.pfnFreeing, block);
    lock_release(&extension->block_callbacks.lock);
}

static void announce_locked(void *context, const struct pool *pool, const struct block *block)
{
    (void)pool;
    const struct extension *extension = context;
    call_locked(extension, extension->block_callbacks.given.pfnAllocated, block);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetBlockCallbacksVMA(VkDevice handle,
                                                          const VkBlockCallbacksVMA *callbacks)
{
    struct extension *extension = extension_from(handle);
    VkBlockCallbacksVMA none = {.sType = VK_STRUCTURE_TYPE_BLOCK_CALLBACKS_VMA};
    if (!callbacks)
        callbacks = &none;
    VkResult result = check_structure("vkSetBlockCallbacksVMA", callbacks, none.sType);
    if (result != VK_SUCCESS)
        return result;
    extension->core->has_block_callback = callbacks->pfnFreeing != NULL;
    if (callbacks->pfnFreeing)
        expiry_stop(&extension->core->expiry);
    struct allocator_usage usage;
    lock_acquire(&extension->block_callbacks.lock);
    extension->block_callbacks.given = *callbacks;
    struct observer *observer = &extension->block_callbacks.observer;
    if (!observer->context) {
        *observer =
            (struct observer){.context = extension, .block_allocated = allocated, .block_freeing = freeing};
        observers_add(&extension->core->observers, observer);
    }
    usage_visit(&extension->core->allocator,
                &(struct usage_visitor){.context = extension, .block = announce_locked}, &usage);
    lock_release(&extension->block_callbacks.lock);
    return VK_SUCCESS;
}
