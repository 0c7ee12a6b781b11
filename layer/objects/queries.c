// Commands about one memory object that the block behind it answers.
#include "layer/device.h"
#include "layer/memory/backing.h"
#include "layer/memory/marks.h"

static VkDeviceMemory drivers_handle(const struct device *device, VkDeviceMemory memory)
{
    struct range *range = handles_resolve(&device->handles, memory);
    if (!range)
        return memory;
    set_mark(range, MARK_SETTLED);
    return backing_of(range)->memory;
}

VKAPI_ATTR void VKAPI_CALL layer_GetDeviceMemoryCommitment(VkDevice handle, VkDeviceMemory memory,
                                                           VkDeviceSize *committed)
{
    const struct device *device = device_from(handle);
    const struct range *range = handles_resolve(&device->handles, memory);
    VkDeviceMemory drivers = drivers_handle(device, memory);
    // Lazily allocated memory is never pooled, so a pooled allocation is all there.
    if (range && !range->block->sole)
        *committed = range->size;
    else
        device->next.GetDeviceMemoryCommitment(handle, drivers, committed);
}

VKAPI_ATTR uint64_t VKAPI_CALL
layer_GetDeviceMemoryOpaqueCaptureAddress(VkDevice handle, const VkDeviceMemoryOpaqueCaptureAddressInfo *info)
{
    const struct device *device = device_from(handle);
    VkDeviceMemoryOpaqueCaptureAddressInfo copy = *info;
    copy.memory = drivers_handle(device, info->memory);
    return device->next.GetDeviceMemoryOpaqueCaptureAddress(handle, &copy);
}

// One of our handles gets here from a custom pool of exportable blocks, or in place of a colliding driver's.
VKAPI_ATTR VkResult VKAPI_CALL layer_GetMemoryFdKHR(VkDevice handle, const VkMemoryGetFdInfoKHR *info,
                                                    int *fd)
{
    const struct device *device = device_from(handle);
    VkMemoryGetFdInfoKHR copy = *info;
    copy.memory = drivers_handle(device, info->memory);
    return device->next.GetMemoryFdKHR(handle, &copy, fd);
}

VKAPI_ATTR void VKAPI_CALL layer_SetDeviceMemoryPriorityEXT(VkDevice handle, VkDeviceMemory memory,
                                                            float priority)
{
    const struct device *device = device_from(handle);
    const struct range *range = handles_resolve(&device->handles, memory);
    VkDeviceMemory drivers = drivers_handle(device, memory);
    if (range && !range->block->sole) {
        // A shared block only ever rises: one allocation must not get its neighbours paged out.
        struct backing *backing = backing_of(range);
        float current = backing->priority;
        do {
            if (priority <= current)
                return;
        } while (!atomic_compare_exchange_weak(&backing->priority, &current, priority));
    }
    device->next.SetDeviceMemoryPriorityEXT(handle, drivers, priority);
}
