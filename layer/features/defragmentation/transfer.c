#include "layer/features/defragmentation/transfer.h"

// A wait can fail for lack of memory while the work goes on. One that keeps failing counts as a lost device.
#define WAIT_TRIES 1000

VkResult transfer_begin(struct transfer *transfer, struct defragmentation *state, uint32_t family)
{
    *transfer = (struct transfer){.state = state};
    return job_begin_commands(state->device, &transfer->job, family);
}

VkResult transfer_create_alias_buffer(struct transfer *transfer, const struct range *range, VkBuffer *alias)
{
    const struct defragmentation *state = transfer->state;
    VkBuffer *aliases =
        host_grow_array(&state->device->host, transfer->aliases, sizeof(VkBuffer), transfer->alias_count,
                        transfer->alias_count + 1, &transfer->alias_capacity);
    if (!aliases)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    transfer->aliases = aliases;
    VkMemoryRequirements needs;
    VkResult result = alias_buffer_create(state->device, range->size, alias, &needs);
    if (result != VK_SUCCESS)
        return result;
    aliases[transfer->alias_count++] = *alias;
    if (!(needs.memoryTypeBits >> range->block->type & 1) || range->offset % needs.alignment != 0 ||
        needs.size > range->block->size - range->offset)
        return VK_ERROR_FEATURE_NOT_PRESENT;
    return gated_bind_buffer(&state->core->gates, *alias, backing_of(range)->memory, range->offset);
}

static VkResult wait_for_fence(const struct transfer *transfer)
{
    const struct defragmentation *state = transfer->state;
    uint32_t rounds = 0;
    for (uint32_t i = 0; i < WAIT_TRIES; i++, lock_back_off(&rounds)) {
        VkResult result = state->device->next.WaitForFences(state->device->handle, 1, &transfer->job.fence,
                                                            VK_TRUE, UINT64_MAX);
        if (result == VK_SUCCESS || result == VK_ERROR_DEVICE_LOST)
            return result;
    }
    return VK_ERROR_DEVICE_LOST;
}

VkResult transfer_run(const struct transfer *transfer, VkQueue queue)
{
    struct defragmentation *state = transfer->state;
    VkResult result = queue_enter(state->queues, queue);
    if (result != VK_SUCCESS)
        return result;
    result = job_submit(state->device, &transfer->job, queue);
    queue_leave(state->queues, queue);
    return result == VK_SUCCESS ? wait_for_fence(transfer) : result;
}

void transfer_finish(struct transfer *transfer)
{
    const struct defragmentation *state = transfer->state;
    job_finish(state->device, &transfer->job);
    for (uint32_t i = 0; i < transfer->alias_count; i++)
        state->device->next.DestroyBuffer(state->device->handle, transfer->aliases[i],
                                          device_callbacks(state->device));
    host_release(&state->device->host, transfer->aliases);
}
