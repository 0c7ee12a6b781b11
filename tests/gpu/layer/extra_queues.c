// More queues than the driver has: in family 0, or one in a family for sparse binding. They all feed the
// driver's one, so work that is stuck on one holds up the others too.
#include "tests/gpu/layer/state.h"

#define SPARSE_FAMILY 1

// A software driver has one family.
static uint32_t families_describe(VkPhysicalDevice physical, VkQueueFamilyProperties families[2])
{
    const struct gpu_instance *instance = instance_find(physical);
    instance->next.GetPhysicalDeviceQueueFamilyProperties(physical, &(uint32_t){1}, families);
    if (instance->lacks_graphics)
        families->queueFlags &= ~(VkQueueFlags)VK_QUEUE_GRAPHICS_BIT;
    if (instance->profile->has_sparse_family && families->queueFlags & VK_QUEUE_SPARSE_BINDING_BIT) {
        families->queueFlags &= ~(VkQueueFlags)VK_QUEUE_SPARSE_BINDING_BIT;
        families[SPARSE_FAMILY] =
            (VkQueueFamilyProperties){.queueFlags = VK_QUEUE_SPARSE_BINDING_BIT, .queueCount = 1};
        return 2;
    }
    if (instance->queue_count > 1)
        families->queueCount =
            instance->queue_count < TEST_GPU_MAX_QUEUES ? instance->queue_count : TEST_GPU_MAX_QUEUES;
    return 1;
}

void VKAPI_CALL gpu_GetPhysicalDeviceQueueFamilyProperties(VkPhysicalDevice physical, uint32_t *count,
                                                           VkQueueFamilyProperties *out)
{
    const struct gpu_instance *instance = instance_find(physical);
    if (instance->profile->is_transparent) {
        instance->next.GetPhysicalDeviceQueueFamilyProperties(physical, count, out);
        return;
    }
    VkQueueFamilyProperties families[2];
    uint32_t total = families_describe(physical, families);
    if (!out || *count > total)
        *count = total;
    for (uint32_t i = 0; out && i < *count; i++)
        out[i] = families[i];
}

void VKAPI_CALL gpu_GetPhysicalDeviceQueueFamilyProperties2(VkPhysicalDevice physical, uint32_t *count,
                                                            VkQueueFamilyProperties2 *out)
{
    const struct gpu_instance *instance = instance_find(physical);
    uint32_t room = out ? *count : UINT32_MAX;
    instance->next.GetPhysicalDeviceQueueFamilyProperties2(physical, count, out);
    if (instance->profile->is_transparent)
        return;
    VkQueueFamilyProperties families[2];
    uint32_t total = families_describe(physical, families);
    *count = room < total ? room : total;
    for (uint32_t i = 0; out && i < *count; i++)
        out[i].queueFamilyProperties = families[i];
}

uint32_t extra_queues_strip(const struct gpu_instance *instance, VkDeviceCreateInfo *info,
                            VkDeviceQueueCreateInfo *one)
{
    bool sparse_family = instance->profile->has_sparse_family;
    if (!sparse_family && (instance->queue_count <= 1 || info->queueCreateInfoCount != 1))
        return 1;
    *one = *info->pQueueCreateInfos;
    uint32_t asked = one->queueCount;
    if (sparse_family)
        asked = info->queueCreateInfoCount > 1 || one->queueFamilyIndex == SPARSE_FAMILY ? 2 : 1;
    one->queueFamilyIndex = 0;
    one->queueCount = info->queueCreateInfoCount = 1;
    info->pQueueCreateInfos = one;
    return asked;
}

void VKAPI_CALL gpu_GetDeviceQueue(VkDevice handle, uint32_t family, uint32_t index, VkQueue *out)
{
    struct gpu_device *device = device_lock(handle);
    if (device->profile->has_sparse_family && family == SPARSE_FAMILY) {
        family = 0;
        index = 1;
    }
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
