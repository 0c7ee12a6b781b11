// Queues, and the objects that a layer needs to run commands of its own: each can fail, and none may leak.
#include "tests/gpu/layer/state.h"

static bool busy_queue_replace_locked(struct gpu_device *device, VkQueue old, VkQueue replacement)
{
    for (size_t i = 0; i < MAX_BUSY_QUEUES; i++) {
        if (device->busy_queues[i] == old) {
            device->busy_queues[i] = replacement;
            return true;
        }
    }
    return false;
}

static VkResult queue_check_locked(struct gpu_device *device, VkQueue queue, enum test_gpu_call call)
{
    if (busy_queue_replace_locked(device, queue, queue))
        return violation_locked(device, TEST_GPU_QUEUE_RACE, "two threads use one queue at once");
    if (call == TEST_GPU_BIND_SPARSE && device->profile->has_sparse_family && queue_index(device, queue) == 0)
        return violation_locked(device, TEST_GPU_WRONG_QUEUE, "a sparse bind on a family that has none");
    return call_begin_locked(device, call);
}

VkResult queue_enter(VkQueue queue, enum test_gpu_call call)
{
    call_announce(queue, call);
    struct gpu_device *device = device_lock(queue);
    VkResult result = queue_check_locked(device, queue, call);
    if (result == VK_SUCCESS)
        busy_queue_replace_locked(device, NULL, queue);
    device->counters.queue_calls[queue_index(device, queue)]++;
    if (device_unlock(device, result) == VK_SUCCESS && device->queue_count > 1)
        pthread_mutex_lock(&device->real_queue_lock);
    return result;
}

VkResult queue_leave(VkQueue queue, VkResult result)
{
    struct gpu_device *device = device_find(queue);
    if (device->queue_count > 1)
        pthread_mutex_unlock(&device->real_queue_lock);
    device_lock(queue);
    busy_queue_replace_locked(device, queue, NULL);
    return device_unlock(device, result);
}

VkResult VKAPI_CALL gpu_QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *infos, VkFence fence)
{
    VkResult result = queue_enter(queue, TEST_GPU_SUBMIT);
    return result ? result
                  : queue_leave(queue, device_find(queue)->next.QueueSubmit(queue_for_driver(queue), count,
                                                                            infos, fence));
}

VkResult VKAPI_CALL gpu_QueueSubmit2(VkQueue queue, uint32_t count, const VkSubmitInfo2 *infos, VkFence fence)
{
    VkResult result = queue_enter(queue, TEST_GPU_SUBMIT);
    return result ? result
                  : queue_leave(queue, device_find(queue)->next.QueueSubmit2(queue_for_driver(queue), count,
                                                                             infos, fence));
}

VkResult VKAPI_CALL gpu_QueuePresentKHR(VkQueue queue, const VkPresentInfoKHR *info)
{
    VkResult result = queue_enter(queue, TEST_GPU_SUBMIT);
    return result
               ? result
               : queue_leave(queue, device_find(queue)->next.QueuePresentKHR(queue_for_driver(queue), info));
}

// A wait that is made to fail lets the work finish first: the software driver is not really lost, and would
// otherwise still be using what its caller now frees. A timeout promises no such thing.
static bool wait_is_skipped(VkResult fault)
{
    return fault == VK_TIMEOUT || fault == VIOLATED;
}

VkResult VKAPI_CALL gpu_QueueWaitIdle(VkQueue queue)
{
    VkResult fault = queue_enter(queue, TEST_GPU_WAIT);
    VkResult result =
        wait_is_skipped(fault) ? fault : device_find(queue)->next.QueueWaitIdle(queue_for_driver(queue));
    return fault ? fault : queue_leave(queue, result);
}

VkResult VKAPI_CALL gpu_DeviceWaitIdle(VkDevice handle)
{
    struct gpu_device *device = device_find(handle);
    VkResult fault = call_begin(device, TEST_GPU_WAIT);
    VkResult result = device->next.DeviceWaitIdle(handle);
    return fault ? fault : result;
}

// What a failing wait is waiting for may never come, if its submit failed too.
static uint64_t timeout_after(VkResult fault, uint64_t timeout)
{
    const uint64_t second = 1000000000;
    if (wait_is_skipped(fault))
        return 0;
    return fault && timeout > second ? second : timeout;
}

VkResult VKAPI_CALL gpu_WaitForFences(VkDevice handle, uint32_t count, const VkFence *fences, VkBool32 all,
                                      uint64_t timeout)
{
    struct gpu_device *device = device_find(handle);
    VkResult fault = call_begin(device, TEST_GPU_WAIT);
    VkResult result = device->next.WaitForFences(handle, count, fences, all, timeout_after(fault, timeout));
    return fault ? fault : result;
}

VkResult VKAPI_CALL gpu_GetFenceStatus(VkDevice handle, VkFence fence)
{
    VkResult result = device_find(handle)->next.GetFenceStatus(handle, fence);
    struct gpu_device *device = device_lock(handle);
    device->counters.fences_found_done += result == VK_SUCCESS;
    return device_unlock(device, result);
}

VkResult VKAPI_CALL gpu_WaitSemaphores(VkDevice handle, const VkSemaphoreWaitInfo *info, uint64_t timeout)
{
    struct gpu_device *device = device_find(handle);
    VkResult fault = call_begin(device, TEST_GPU_WAIT);
    VkResult result = device->next.WaitSemaphores(handle, info, timeout_after(fault, timeout));
    return fault ? fault : result;
}

#define COUNTED_OBJECT(Type)                                                                                 \
    VkResult VKAPI_CALL gpu_Create##Type(VkDevice handle, const Vk##Type##CreateInfo *info,                  \
                                         const VkAllocationCallbacks *callbacks, Vk##Type *out)              \
    {                                                                                                        \
        (void)callbacks;                                                                                     \
        struct gpu_device *device = device_lock(handle);                                                     \
        VkResult result = call_begin_locked(device, TEST_GPU_CREATE_OBJECT);                                 \
        if (result == VK_SUCCESS)                                                                            \
            result = device->next.Create##Type(handle, info, NULL, out);                                     \
        device->live_objects += result == VK_SUCCESS;                                                        \
        return device_unlock(device, result);                                                                \
    }                                                                                                        \
    void VKAPI_CALL gpu_Destroy##Type(VkDevice handle, Vk##Type object,                                      \
                                      const VkAllocationCallbacks *callbacks)                                \
    {                                                                                                        \
        (void)callbacks;                                                                                     \
        struct gpu_device *device = device_lock(handle);                                                     \
        device->live_objects -= object != VK_NULL_HANDLE;                                                    \
        device_unlock(device, VK_SUCCESS);                                                                   \
        device->next.Destroy##Type(handle, object, NULL);                                                    \
    }

COUNTED_OBJECT(Fence)
COUNTED_OBJECT(Semaphore)
COUNTED_OBJECT(CommandPool)

VkResult VKAPI_CALL gpu_AllocateCommandBuffers(VkDevice handle, const VkCommandBufferAllocateInfo *info,
                                               VkCommandBuffer *out)
{
    struct gpu_device *device = device_find(handle);
    for (uint32_t i = 0; i < info->commandBufferCount; i++)
        out[i] = NULL;
    VkResult fault = call_begin(device, TEST_GPU_CREATE_OBJECT);
    return fault ? fault : device->next.AllocateCommandBuffers(handle, info, out);
}

// These find their device only if whoever allocated the command buffer gave it the loader's dispatch key.
VkResult VKAPI_CALL gpu_BeginCommandBuffer(VkCommandBuffer commands, const VkCommandBufferBeginInfo *info)
{
    struct gpu_device *device = device_find(commands);
    VkResult fault = call_begin(device, TEST_GPU_RECORD);
    return fault ? fault : device->next.BeginCommandBuffer(commands, info);
}

VkResult VKAPI_CALL gpu_EndCommandBuffer(VkCommandBuffer commands)
{
    struct gpu_device *device = device_find(commands);
    VkResult fault = call_begin(device, TEST_GPU_RECORD);
    VkResult result = device->next.EndCommandBuffer(commands);
    return fault ? fault : result;
}
