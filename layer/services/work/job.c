#include "layer/services/work/job.h"

VkResult job_begin(const struct device *device, struct job *job)
{
    VkFenceCreateInfo info = {.sType = VK_STRUCTURE_TYPE_FENCE_CREATE_INFO};
    VkFence fence = VK_NULL_HANDLE;
    VkResult result = device->next.CreateFence(device->handle, &info, device_callbacks(device), &fence);
    if (result == VK_SUCCESS)
        job->fence = fence;
    return result;
}

static VkResult allocate_commands(const struct device *device, struct job *job, uint32_t family)
{
    VkCommandPoolCreateInfo pool_info = {VK_STRUCTURE_TYPE_COMMAND_POOL_CREATE_INFO, NULL,
                                         VK_COMMAND_POOL_CREATE_TRANSIENT_BIT, family};
    VkCommandPool pool = VK_NULL_HANDLE;
    VkResult result =
        device->next.CreateCommandPool(device->handle, &pool_info, device_callbacks(device), &pool);
    if (result != VK_SUCCESS)
        return result;
    job->pool = pool;
    VkCommandBufferAllocateInfo info = {VK_STRUCTURE_TYPE_COMMAND_BUFFER_ALLOCATE_INFO, NULL, pool,
                                        VK_COMMAND_BUFFER_LEVEL_PRIMARY, 1};
    result = device->next.AllocateCommandBuffers(device->handle, &info, &job->commands);
    return result == VK_SUCCESS ? device->set_loader_data(device->handle, job->commands) : result;
}

VkResult job_begin_commands(const struct device *device, struct job *job, uint32_t family)
{
    VkCommandBufferBeginInfo info = {.sType = VK_STRUCTURE_TYPE_COMMAND_BUFFER_BEGIN_INFO,
                                     .flags = VK_COMMAND_BUFFER_USAGE_ONE_TIME_SUBMIT_BIT};
    VkResult result = job_begin(device, job);
    if (result == VK_SUCCESS)
        result = allocate_commands(device, job, family);
    if (result == VK_SUCCESS)
        result = device->next.BeginCommandBuffer(job->commands, &info);
    if (result == VK_SUCCESS)
        job_barrier(device, job);
    return result;
}

void job_barrier(const struct device *device, const struct job *job)
{
    VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                               VK_ACCESS_MEMORY_READ_BIT | VK_ACCESS_MEMORY_WRITE_BIT};
    device->next.CmdPipelineBarrier(job->commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT,
                                    VK_PIPELINE_STAGE_ALL_COMMANDS_BIT | VK_PIPELINE_STAGE_HOST_BIT, 0, 1,
                                    &barrier, 0, NULL, 0, NULL);
}

VkResult job_submit(const struct device *device, const struct job *job, VkQueue queue)
{
    job_barrier(device, job);
    VkSubmitInfo info = {
        .sType = VK_STRUCTURE_TYPE_SUBMIT_INFO, .commandBufferCount = 1, .pCommandBuffers = &job->commands};
    VkResult result = device->next.EndCommandBuffer(job->commands);
    return result == VK_SUCCESS ? device->next.QueueSubmit(queue, 1, &info, job->fence) : result;
}

bool job_is_done(const struct device *device, const struct job *job)
{
    VkResult result = device->next.GetFenceStatus(device->handle, job->fence);
    return result == VK_SUCCESS || result == VK_ERROR_DEVICE_LOST;
}

void job_finish(const struct device *device, struct job *job)
{
    if (job->pool)
        device->next.DestroyCommandPool(device->handle, job->pool, device_callbacks(device));
    if (job->fence)
        device->next.DestroyFence(device->handle, job->fence, device_callbacks(device));
    *job = (struct job){0};
}
