// The other commands about one memory object: its block answers them, or the layer in its place.
#include "layer/core/core.h"

// The driver's memory behind a handle, which stays there until block_release.
struct held_block {
    VkDeviceMemory memory;
    struct range *range; // NULL for a driver's handle
    unsigned marks;
    bool shared;
};

// After a failure there is nothing to release.
static VkResult block_hold(struct core *core, VkDeviceMemory memory, enum use use, struct held_block *held)
{
    struct range *range = handles_resolve(&core->handles, memory);
    *held = (struct held_block){.memory = memory, .range = range};
    VkResult result = range ? use_begin(&core->observers, range, use, NULL) : VK_SUCCESS;
    if (!range || result != VK_SUCCESS)
        return result;
    held->marks = marks_lock(range) | MARK_SETTLED;
    held->memory = backing_of(range)->memory;
    held->shared = !range->block->sole;
    gates_enter(&core->gates, gate_of(held->memory));
    return VK_SUCCESS;
}

static void block_release(struct core *core, const struct held_block *held)
{
    if (!held->range)
        return;
    gates_leave(&core->gates, gate_of(held->memory));
    marks_unlock(held->range, held->marks);
    use_end(&core->observers, held->range);
}

VKAPI_ATTR void VKAPI_CALL layer_GetDeviceMemoryCommitment(VkDevice handle, VkDeviceMemory memory,
                                                           VkDeviceSize *committed)
{
    struct core *core = core_from(handle);
    struct held_block held;
    *committed = 0;
    if (block_hold(core, memory, USE_INTERNAL, &held) != VK_SUCCESS)
        return;
    // Lazily allocated memory is never pooled, so a pooled allocation is all there.
    if (held.shared)
        *committed = held.range->size;
    else
        core->device->next.GetDeviceMemoryCommitment(handle, held.memory, committed);
    block_release(core, &held);
}

VKAPI_ATTR uint64_t VKAPI_CALL
layer_GetDeviceMemoryOpaqueCaptureAddress(VkDevice handle, const VkDeviceMemoryOpaqueCaptureAddressInfo *info)
{
    struct core *core = core_from(handle);
    struct held_block held;
    if (block_hold(core, info->memory, USE_INTERNAL, &held) != VK_SUCCESS)
        return 0;
    VkDeviceMemoryOpaqueCaptureAddressInfo copy = *info;
    copy.memory = held.memory;
    uint64_t address = core->device->next.GetDeviceMemoryOpaqueCaptureAddress(handle, &copy);
    block_release(core, &held);
    return address;
}

// One of our handles gets here from a custom pool of exportable blocks, or in place of a colliding driver's.
VKAPI_ATTR VkResult VKAPI_CALL layer_GetMemoryFdKHR(VkDevice handle, const VkMemoryGetFdInfoKHR *info,
                                                    int *fd)
{
    struct core *core = core_from(handle);
    struct held_block held;
    VkResult result = block_hold(core, info->memory, USE_EXPORT, &held);
    if (result != VK_SUCCESS)
        return result;
    VkMemoryGetFdInfoKHR copy = *info;
    copy.memory = held.memory;
    result = core->device->next.GetMemoryFdKHR(handle, &copy, fd);
    block_release(core, &held);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetMemoryWin32HandleKHR(VkDevice handle,
                                                             const VkMemoryGetWin32HandleInfoKHR *info,
                                                             void **exported)
{
    struct core *core = core_from(handle);
    struct held_block held;
    VkResult result = block_hold(core, info->memory, USE_EXPORT, &held);
    if (result != VK_SUCCESS)
        return result;
    VkMemoryGetWin32HandleInfoKHR copy = *info;
    copy.memory = held.memory;
    result = held.shared && is_nt_handle_type(info->handleType)
                 ? nt_handles_export(&backing_of(held.range)->nt_handles, core->device, &copy, exported)
                 : core->device->next.GetMemoryWin32HandleKHR(handle, &copy, exported);
    block_release(core, &held);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetMemoryWin32HandleNV(VkDevice handle, VkDeviceMemory memory,
                                                            VkExternalMemoryHandleTypeFlagsNV type,
                                                            void **exported)
{
    struct core *core = core_from(handle);
    struct held_block held;
    VkResult result = block_hold(core, memory, USE_EXPORT, &held);
    if (result != VK_SUCCESS)
        return result;
    result = core->device->next.GetMemoryWin32HandleNV(handle, held.memory, type, exported);
    block_release(core, &held);
    return result;
}

// A shared block only ever rises: one allocation must not get its neighbours paged out.
static bool raise_priority(struct backing *backing, float priority)
{
    float current = backing->priority;
    do {
        if (priority <= current)
            return false;
    } while (!atomic_compare_exchange_weak(&backing->priority, &current, priority));
    return true;
}

VKAPI_ATTR void VKAPI_CALL layer_SetDeviceMemoryPriorityEXT(VkDevice handle, VkDeviceMemory memory,
                                                            float priority)
{
    struct core *core = core_from(handle);
    struct held_block held;
    if (block_hold(core, memory, USE_INTERNAL, &held) != VK_SUCCESS)
        return;
    if (!held.shared || raise_priority(backing_of(held.range), priority))
        core->device->next.SetDeviceMemoryPriorityEXT(handle, held.memory, priority);
    block_release(core, &held);
}

static struct range *resolve(const struct core *core, VkObjectType type, uint64_t object)
{
    return type == VK_OBJECT_TYPE_DEVICE_MEMORY ? handles_resolve(&core->handles, (VkDeviceMemory)object)
                                                : NULL;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetPrivateData(VkDevice handle, VkObjectType type, uint64_t object,
                                                    VkPrivateDataSlot slot, uint64_t value)
{
    struct core *core = core_from(handle);
    struct range *range = resolve(core, type, object);
    if (!range)
        return core->device->next.SetPrivateData(handle, type, object, slot, value);
    // The notes make its free look here.
    bool stored =
        notes_edit(&core->notes, range) && private_data_set(&core->private_data, slot, object, value);
    return stored ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL layer_GetPrivateData(VkDevice handle, VkObjectType type, uint64_t object,
                                                VkPrivateDataSlot slot, uint64_t *value)
{
    struct core *core = core_from(handle);
    if (resolve(core, type, object))
        *value = private_data_get(&core->private_data, slot, object);
    else
        core->device->next.GetPrivateData(handle, type, object, slot, value);
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyPrivateDataSlot(VkDevice handle, VkPrivateDataSlot slot,
                                                        const VkAllocationCallbacks *callbacks)
{
    struct core *core = core_from(handle);
    private_data_remove_slot(&core->private_data, slot);
    core->device->next.DestroyPrivateDataSlot(handle, slot, callbacks);
}
