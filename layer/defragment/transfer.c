#include "layer/defragment/transfer.h"

#include "layer/device.h"
#include "layer/map/block_access.h"

// A wait can fail for lack of memory while the work goes on. One that keeps failing counts as a lost device.
#define WAIT_TRIES 1000

VkResult transfer_begin(struct transfer *transfer, struct device *device, uint32_t family)
{
    *transfer = (struct transfer){.device = device};
    return job_begin_commands(device, &transfer->job, family);
}

VkResult transfer_open_window(struct transfer *transfer, const struct range *range, VkBuffer *window)
{
    const struct device *device = transfer->device;
    VkBuffer *windows =
        host_grow_array(&device->host, transfer->windows, sizeof(VkBuffer), transfer->window_count,
                        transfer->window_count + 1, &transfer->window_capacity);
    if (!windows)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    transfer->windows = windows;
    VkMemoryRequirements needs;
    VkResult result = window_create(device, range->size, window, &needs);
    if (result != VK_SUCCESS)
        return result;
    windows[transfer->window_count++] = *window;
    if (!(needs.memoryTypeBits >> range->block->type & 1) || range->offset % needs.alignment != 0 ||
        needs.size > range->block->size - range->offset)
        return VK_ERROR_FEATURE_NOT_PRESENT;
    return block_bind_buffer(device, *window, backing_of(range)->memory, range->offset);
}

static VkResult wait_for_fence(const struct transfer *transfer)
{
    const struct device *device = transfer->device;
    uint32_t rounds = 0;
    for (uint32_t i = 0; i < WAIT_TRIES; i++, lock_back_off(&rounds)) {
        VkResult result =
            device->next.WaitForFences(device->handle, 1, &transfer->job.fence, VK_TRUE, UINT64_MAX);
        if (result == VK_SUCCESS || result == VK_ERROR_DEVICE_LOST)
            return result;
    }
    return VK_ERROR_DEVICE_LOST;
}

VkResult transfer_run(const struct transfer *transfer, VkQueue queue)
{
    struct device *device = transfer->device;
    VkResult result = queue_enter(device, queue);
    if (result != VK_SUCCESS)
        return result;
    result = job_submit(device, &transfer->job, queue);
    queue_leave(device, queue);
    return result == VK_SUCCESS ? wait_for_fence(transfer) : result;
}

void transfer_finish(struct transfer *transfer)
{
    const struct device *device = transfer->device;
    job_finish(device, &transfer->job);
    for (uint32_t i = 0; i < transfer->window_count; i++)
        device->next.DestroyBuffer(device->handle, transfer->windows[i], device_callbacks(device));
    host_release(&device->host, transfer->windows);
}
