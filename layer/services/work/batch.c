#include "layer/services/work/batch.h"

#include "allocator/base/bits.h"

// vkCmdFillBuffer writes whole words.
#define WORD 4

struct batch *batch_create(const struct device *device, const struct work_item *items, uint32_t count)
{
    struct batch *batch = host_allocate(&device->host, sizeof *batch + count * sizeof *batch->entries);
    for (; batch && batch->count < count; batch->count++)
        batch->entries[batch->count].item = items[batch->count];
    return batch;
}

void garbage_destroy(const struct device *device, const struct garbage *garbage)
{
    const VkAllocationCallbacks *callbacks = device_callbacks(device);
    if (garbage->buffer)
        device->next.DestroyBuffer(device->handle, garbage->buffer, callbacks);
    if (garbage->memory)
        device->next.FreeMemory(device->handle, garbage->memory, callbacks);
}

void batch_destroy(const struct device *device, struct batch *batch)
{
    job_finish(device, &batch->job);
    for (struct batch_entry *entry = batch->entries; entry < batch->entries + batch->count; entry++) {
        for (size_t i = 0; i < 2; i++) {
            if (entry->aliases[i])
                device->next.DestroyBuffer(device->handle, entry->aliases[i], device_callbacks(device));
            garbage_destroy(device, &entry->garbage[i]);
        }
    }
    host_release(&device->host, batch);
}

// Turns `*offset` from one in the memory into one in the alias.
static VkResult create_alias_buffer(const struct work_target *target, VkDeviceMemory memory, uint64_t *offset,
                                    uint64_t size, VkBuffer *alias)
{
    uint64_t start = align_down(*offset, target->aliases.alignment);
    *offset -= start;
    VkMemoryRequirements requirements;
    VkResult result = alias_buffer_create(target->device, *offset + size, alias, &requirements);
    return result == VK_SUCCESS ? gated_bind_buffer(target->gates, *alias, memory, start) : result;
}

static void record_clear(const struct work_target *target, const struct job *job, VkBuffer alias,
                         uint64_t offset, uint64_t size)
{
    uint64_t words = align_down(size, WORD);
    target->device->next.CmdFillBuffer(job->commands, alias, offset, words, 0);
    if (words < size) {
        job_barrier(target->device, job);
        target->device->next.CmdCopyBuffer(job->commands, alias, alias, 1,
                                           &(VkBufferCopy){offset, offset + words, size - words});
    }
}

static VkResult record_transfer(const struct work_target *target, const struct job *job,
                                struct batch_entry *entry)
{
    const struct work_item *item = &entry->item;
    VkBufferCopy region = {item->source_offset, item->offset, item->size};
    VkResult result =
        create_alias_buffer(target, item->memory, &region.dstOffset, region.size, &entry->aliases[0]);
    if (result == VK_SUCCESS && item->source)
        result =
            create_alias_buffer(target, item->source, &region.srcOffset, region.size, &entry->aliases[1]);
    if (result == VK_SUCCESS && item->source)
        target->device->next.CmdCopyBuffer(job->commands, entry->aliases[1], entry->aliases[0], 1, &region);
    else if (result == VK_SUCCESS)
        record_clear(target, job, entry->aliases[0], region.dstOffset, region.size);
    return result;
}

VkResult batch_send_transfers(const struct work_target *target, struct batch *batch)
{
    VkResult result = job_begin_commands(target->device, &batch->job, target->family);
    for (uint32_t i = 0; i < batch->count && result == VK_SUCCESS; i++)
        result = record_transfer(target, &batch->job, &batch->entries[i]);
    return result == VK_SUCCESS ? job_submit(target->device, &batch->job, target->queue) : result;
}

VkResult batch_send_binds(const struct work_target *target, struct batch *batch, VkSemaphore timeline,
                          uint64_t value)
{
    VkSparseMemoryBind *binds = host_allocate_array(&target->device->host, batch->count, sizeof *binds);
    VkSparseBufferMemoryBindInfo *buffers =
        host_allocate_array(&target->device->host, batch->count, sizeof *buffers);
    VkResult result = binds && buffers ? job_begin(target->device, &batch->job) : VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < batch->count && result == VK_SUCCESS; i++) {
        const struct work_item *item = &batch->entries[i].item;
        binds[i] =
            (VkSparseMemoryBind){.size = item->size, .memory = item->memory, .memoryOffset = item->offset};
        buffers[i] = (VkSparseBufferMemoryBindInfo){item->buffer, 1, &binds[i]};
    }
    uint64_t next_value = value + 1;
    VkTimelineSemaphoreSubmitInfo values = {
        VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO, NULL, 1, &value, 1, &next_value};
    VkBindSparseInfo info = {.sType = VK_STRUCTURE_TYPE_BIND_SPARSE_INFO,
                             .pNext = timeline ? &values : NULL,
                             .waitSemaphoreCount = timeline != VK_NULL_HANDLE,
                             .pWaitSemaphores = &timeline,
                             .bufferBindCount = batch->count,
                             .pBufferBinds = buffers,
                             .signalSemaphoreCount = timeline != VK_NULL_HANDLE,
                             .pSignalSemaphores = &timeline};
    if (result == VK_SUCCESS)
        result = gated_bind_sparse(target->gates, target->queue, 1, &info, batch->job.fence);
    host_release(&target->device->host, binds);
    host_release(&target->device->host, buffers);
    return result;
}
