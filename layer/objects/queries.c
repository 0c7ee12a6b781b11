// Commands about one memory object that the block behind it answers.
#include "layer/device.h"
#include "layer/map/block_access.h"
#include "layer/memory/backing.h"
#include "layer/memory/marks.h"

// The driver's memory behind a handle, which stays there until block_let_go.
struct held_block {
    VkDeviceMemory memory;
    struct range *range; // NULL for a driver's handle
    unsigned marks;
    bool shared;
};

// False for a lost allocation, which needs no letting go.
static bool block_hold(struct device *device, VkDeviceMemory memory, struct held_block *held)
{
    struct range *range = handles_resolve(&device->handles, memory);
    *held = (struct held_block){.memory = memory, .range = range};
    if (!range)
        return true;
    if (!lost_hold(device, range))
        return false;
    held->marks = marks_lock(range) | MARK_SETTLED;
    held->memory = backing_of(range)->memory;
    held->shared = !range->block->sole;
    block_gates_enter(block_gate_of(held->memory));
    return true;
}

static void block_let_go(struct device *device, const struct held_block *held)
{
    if (!held->range)
        return;
    block_gates_leave(block_gate_of(held->memory));
    marks_unlock(held->range, held->marks);
    lost_let_go(device, held->range);
}

VKAPI_ATTR void VKAPI_CALL layer_GetDeviceMemoryCommitment(VkDevice handle, VkDeviceMemory memory,
                                                           VkDeviceSize *committed)
{
    struct device *device = device_from(handle);
    struct held_block held;
    *committed = 0;
    if (!block_hold(device, memory, &held))
        return;
    // Lazily allocated memory is never pooled, so a pooled allocation is all there.
    if (held.shared)
        *committed = held.range->size;
    else
        device->next.GetDeviceMemoryCommitment(handle, held.memory, committed);
    block_let_go(device, &held);
}

VKAPI_ATTR uint64_t VKAPI_CALL
layer_GetDeviceMemoryOpaqueCaptureAddress(VkDevice handle, const VkDeviceMemoryOpaqueCaptureAddressInfo *info)
{
    struct device *device = device_from(handle);
    struct held_block held;
    if (!block_hold(device, info->memory, &held))
        return 0;
    VkDeviceMemoryOpaqueCaptureAddressInfo copy = *info;
    copy.memory = held.memory;
    uint64_t address = device->next.GetDeviceMemoryOpaqueCaptureAddress(handle, &copy);
    block_let_go(device, &held);
    return address;
}

// One of our handles gets here from a custom pool of exportable blocks, or in place of a colliding driver's.
VKAPI_ATTR VkResult VKAPI_CALL layer_GetMemoryFdKHR(VkDevice handle, const VkMemoryGetFdInfoKHR *info,
                                                    int *fd)
{
    struct device *device = device_from(handle);
    struct held_block held;
    if (!block_hold(device, info->memory, &held))
        return lost_refuse("exported");
    VkMemoryGetFdInfoKHR copy = *info;
    copy.memory = held.memory;
    VkResult result = device->next.GetMemoryFdKHR(handle, &copy, fd);
    block_let_go(device, &held);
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
    struct device *device = device_from(handle);
    struct held_block held;
    if (!block_hold(device, memory, &held))
        return;
    if (!held.shared || raise_priority(backing_of(held.range), priority))
        device->next.SetDeviceMemoryPriorityEXT(handle, held.memory, priority);
    block_let_go(device, &held);
}
