// The commands that need a queue to themselves, now that the layer uses it too.
#include "layer/auto_defragment/triggers.h"
#include "layer/device.h"

VKAPI_ATTR VkResult VKAPI_CALL layer_QueueSubmit(VkQueue handle, uint32_t count, const VkSubmitInfo *infos,
                                                 VkFence fence)
{
    struct device *device = device_from(handle);
    VkResult result = queue_enter(device, handle);
    if (result != VK_SUCCESS)
        return result;
    result = device->next.QueueSubmit(handle, count, infos, fence);
    queue_leave(device, handle);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_QueueSubmit2(VkQueue handle, uint32_t count, const VkSubmitInfo2 *infos,
                                                  VkFence fence)
{
    struct device *device = device_from(handle);
    VkResult result = queue_enter(device, handle);
    if (result != VK_SUCCESS)
        return result;
    result = device->next.QueueSubmit2(handle, count, infos, fence);
    queue_leave(device, handle);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_QueuePresentKHR(VkQueue handle, const VkPresentInfoKHR *info)
{
    struct device *device = device_from(handle);
    if (device->capabilities.extension)
        lost_count_present(device);
    struct queue *queue = queue_lock(device, handle);
    VkResult result = device->next.QueuePresentKHR(handle, info);
    queue_unlock(queue);
    if (result >= VK_SUCCESS)
        triggers_after_present(device);
    return result;
}

static VkResult wait_for_queue(const struct device *device, VkQueue handle)
{
    struct queue *queue = queue_lock(device, handle);
    VkResult result = device->next.QueueWaitIdle(handle);
    if (queue && result == VK_SUCCESS)
        queue->may_be_busy = false;
    queue_unlock(queue);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_QueueWaitIdle(VkQueue handle)
{
    struct device *device = device_from(handle);
    VkResult result = wait_for_queue(device, handle);
    if (result == VK_SUCCESS)
        triggers_after_idle(device);
    return result;
}

// The layer's own queue stays free, for a thread that binds before it signals what this one is waiting for.
static VkResult wait_for_programs_queues(const struct device *device)
{
    const struct queues *queues = &device->queues;
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < queues->count && result == VK_SUCCESS; i++)
        if (&queues->all[i] != queues->worker)
            result = wait_for_queue(device, queues->all[i].handle);
    return result;
}

static VkResult wait_for_all_queues(const struct device *device)
{
    const struct queues *queues = &device->queues;
    for (uint32_t i = 0; i < queues->count; i++)
        queue_lock(device, queues->all[i].handle);
    VkResult result = device->next.DeviceWaitIdle(device->handle);
    for (uint32_t i = 0; i < queues->count; i++) {
        struct queue *queue = &queues->all[i];
        if (!queue->synchronizes_itself) {
            queue->may_be_busy &= result != VK_SUCCESS;
            queue_unlock(queue);
        }
    }
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_DeviceWaitIdle(VkDevice handle)
{
    struct device *device = device_from(handle);
    VkResult result = device->queues.plan.access == ACCESS_OWN ? wait_for_programs_queues(device)
                                                               : wait_for_all_queues(device);
    if (result == VK_SUCCESS)
        triggers_after_idle(device);
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_QueueBeginDebugUtilsLabelEXT(VkQueue handle,
                                                              const VkDebugUtilsLabelEXT *label)
{
    const struct device *device = device_from(handle);
    struct queue *queue = queue_lock(device, handle);
    if (device->next.QueueBeginDebugUtilsLabelEXT)
        device->next.QueueBeginDebugUtilsLabelEXT(handle, label);
    queue_unlock(queue);
}

VKAPI_ATTR void VKAPI_CALL layer_QueueInsertDebugUtilsLabelEXT(VkQueue handle,
                                                               const VkDebugUtilsLabelEXT *label)
{
    const struct device *device = device_from(handle);
    struct queue *queue = queue_lock(device, handle);
    if (device->next.QueueInsertDebugUtilsLabelEXT)
        device->next.QueueInsertDebugUtilsLabelEXT(handle, label);
    queue_unlock(queue);
}

VKAPI_ATTR void VKAPI_CALL layer_QueueEndDebugUtilsLabelEXT(VkQueue handle)
{
    const struct device *device = device_from(handle);
    struct queue *queue = queue_lock(device, handle);
    if (device->next.QueueEndDebugUtilsLabelEXT)
        device->next.QueueEndDebugUtilsLabelEXT(handle);
    queue_unlock(queue);
}

VKAPI_ATTR VkResult VKAPI_CALL
layer_QueueSetPerformanceConfigurationINTEL(VkQueue handle, VkPerformanceConfigurationINTEL configuration)
{
    const struct device *device = device_from(handle);
    struct queue *queue = queue_lock(device, handle);
    VkResult result = device->next.QueueSetPerformanceConfigurationINTEL(handle, configuration);
    queue_unlock(queue);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_QueueSetPerfHintQCOM(VkQueue handle, const VkPerfHintInfoQCOM *hint)
{
    const struct device *device = device_from(handle);
    struct queue *queue = queue_lock(device, handle);
    VkResult result = device->next.QueueSetPerfHintQCOM(handle, hint);
    queue_unlock(queue);
    return result;
}
