#include "layer/queues/batch.h"

#include "layer/device.h"
#include "layer/map/block_access.h"

// vkCmdFillBuffer writes whole words.
#define WORD 4

struct batch *batch_create(const struct device *device, const struct errand *errands, uint32_t count)
{
    struct batch *batch = host_allocate(&device->host, sizeof *batch + count * sizeof *batch->entries);
    for (; batch && batch->count < count; batch->count++)
        batch->entries[batch->count].errand = errands[batch->count];
    return batch;
}

void remains_destroy(const struct device *device, const struct remains *remains)
{
    const VkAllocationCallbacks *callbacks = remains->callbacks.pfnAllocation ? &remains->callbacks : NULL;
    if (remains->buffer)
        device->next.DestroyBuffer(device->handle, remains->buffer, callbacks);
    if (remains->memory)
        device->next.FreeMemory(device->handle, remains->memory, callbacks);
}

void batch_destroy(const struct device *device, struct batch *batch)
{
    job_finish(device, &batch->job);
    for (struct batch_entry *entry = batch->entries; entry < batch->entries + batch->count; entry++) {
        for (size_t i = 0; i < 2; i++) {
            if (entry->windows[i])
                device->next.DestroyBuffer(device->handle, entry->windows[i], device_callbacks(device));
            remains_destroy(device, &entry->remains[i]);
        }
    }
    host_release(&device->host, batch);
}

// Turns `*offset` from one in the memory into one in the window.
static VkResult open_window(const struct device *device, VkDeviceMemory memory, uint64_t *offset,
                            uint64_t size, VkBuffer *window)
{
    uint64_t start = align_down(*offset, device->queues.windows.alignment);
    *offset -= start;
    VkMemoryRequirements requirements;
    VkResult result = window_create(device, *offset + size, window, &requirements);
    return result == VK_SUCCESS ? block_bind_buffer(device, *window, memory, start) : result;
}

static void record_clear(const struct device *device, const struct job *job, VkBuffer window, uint64_t offset,
                         uint64_t size)
{
    uint64_t words = align_down(size, WORD);
    device->next.CmdFillBuffer(job->commands, window, offset, words, 0);
    if (words < size) {
        job_barrier(device, job);
        device->next.CmdCopyBuffer(job->commands, window, window, 1,
                                   &(VkBufferCopy){offset, offset + words, size - words});
    }
}

static VkResult record_transfer(const struct device *device, const struct job *job, struct batch_entry *entry)
{
    const struct errand *errand = &entry->errand;
    VkBufferCopy region = {errand->source_offset, errand->offset, errand->size};
    VkResult result = open_window(device, errand->memory, &region.dstOffset, region.size, &entry->windows[0]);
    if (result == VK_SUCCESS && errand->source)
        result = open_window(device, errand->source, &region.srcOffset, region.size, &entry->windows[1]);
    if (result == VK_SUCCESS && errand->source)
        device->next.CmdCopyBuffer(job->commands, entry->windows[1], entry->windows[0], 1, &region);
    else if (result == VK_SUCCESS)
        record_clear(device, job, entry->windows[0], region.dstOffset, region.size);
    return result;
}

VkResult batch_send_transfers(const struct device *device, struct batch *batch)
{
    VkResult result = job_begin_commands(device, &batch->job, device->queues.plan.family);
    for (uint32_t i = 0; i < batch->count && result == VK_SUCCESS; i++)
        result = record_transfer(device, &batch->job, &batch->entries[i]);
    return result == VK_SUCCESS ? job_submit(device, &batch->job, device->queues.worker->handle) : result;
}

VkResult batch_send_binds(const struct device *device, struct batch *batch, VkSemaphore timeline,
                          uint64_t value)
{
    VkSparseMemoryBind *binds = host_allocate_array(&device->host, batch->count, sizeof *binds);
    VkSparseBufferMemoryBindInfo *buffers = host_allocate_array(&device->host, batch->count, sizeof *buffers);
    VkResult result = binds && buffers ? job_begin(device, &batch->job) : VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < batch->count && result == VK_SUCCESS; i++) {
        const struct errand *errand = &batch->entries[i].errand;
        binds[i] = (VkSparseMemoryBind){
            .size = errand->size, .memory = errand->memory, .memoryOffset = errand->offset};
        buffers[i] = (VkSparseBufferMemoryBindInfo){errand->buffer, 1, &binds[i]};
    }
    uint64_t next_value = value + 1;
    VkTimelineSemaphoreSubmitInfo values = {
        VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, NULL, 1, &value, 1, &next_value};
    VkBindSparseInfo info = {.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
                             .pNext = &values,
                             .waitSemaphoreCount = 1,
                             .pWaitSemaphores = &timeline,
                             .bufferBindCount = batch->count,
                             .pBufferBinds = buffers,
                             .signalSemaphoreCount = 1,
                             .pSignalSemaphores = &timeline};
    if (result == VK_SUCCESS)
        result = block_bind_sparse(device, device->queues.worker->handle, 1, &info, batch->job.fence);
    host_release(&device->host, binds);
    host_release(&device->host, buffers);
    return result;
}
