// More queues in family 0 than the driver has. Work that is stuck on one holds up the others too.
#include "tests/gpu/layer/state.h"

void VKAPI_CALL gpu_GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t *count,
                                                           VkQueueFamilyProperties *out)
{
    const struct gpu_instance *instance = instance_find(physical);
    instance->next.GetPhysicalDeviceQueueFamilyProperties(physical, count, out);
    if (out && *count > 0 && instance->lacks_graphics)
        out->queueFlags &= ~(VkQueueFlags)VK_QUEUE_GRAPHICS_BIT;
    if (out && *count > 0 && instance->queue_count > 1)
        out->queueCount =
            instance->queue_count < TEST_GPU_MAX_QUEUES ? instance->queue_count : TEST_GPU_MAX_QUEUES;
}

uint32_t extra_queues_strip(const struct gpu_instance *instance, VkDeviceCreateInfo *info,
                            VkDeviceQueueCreateInfo *one)
{
    if (instance->queue_count <= 1 || info->queueCreateInfoCount != 1)
        return 1;
    *one = *info->pQueueCreateInfos;
    uint32_t asked = one->queueCount;
    one->queueCount = 1;
    info->pQueueCreateInfos = one;
    return asked;
}

void VKAPI_CALL gpu_GetDeviceQueue(VkDevice handle, uint32_t family, uint32_t index, VkQueue *out)
{
    struct gpu_device *device = device_lock(handle);
    bool is_extra = index > 0 && index < device->queue_count;
    device->next.GetDeviceQueue(handle, family, is_extra ? 0 : index, out);
    if (is_extra && !device->extra_queues[index].loader_data) {
        // The driver's queue may never pass the loader, and layers below look for its dispatch key.
        device->real_queue = *out;
        device->extra_queues[index].loader_data = *(void **)*out = *(void **)handle;
    }
    if (is_extra)
        *out = (VkQueue)&device->extra_queues[index];
    device_unlock(device, VK_SUCCESS);
}

uint32_t queue_index(const struct gpu_device *device, VkQueue queue)
{
    for (uint32_t index = 1; index < device->queue_count; index++)
        if ((const void *)queue == &device->extra_queues[index])
            return index;
    return 0;
}

VkQueue queue_for_driver(VkQueue queue)
{
    const struct gpu_device *device = device_find(queue);
    return queue_index(device, queue) > 0 ? device->real_queue : queue;
}
