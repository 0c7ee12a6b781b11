// These write to an image without a queue, even in memory that cannot be mapped. A clear that was left for
// the next submission would wipe that out.
#include "layer/device.h"

VKAPI_ATTR VkResult VKAPI_CALL layer_TransitionImageLayout(VkDevice handle, uint32_t count,
                                                           const VkHostImageLayoutTransitionInfoEXT *infos)
{
    struct device *device = device_from(handle);
    VkResult result = queues_finish_clears(device);
    return result == VK_SUCCESS ? device->next.TransitionImageLayout(handle, count, infos) : result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CopyMemoryToImage(VkDevice handle,
                                                       const VkCopyMemoryToImageInfoEXT *info)
{
    struct device *device = device_from(handle);
    VkResult result = queues_finish_clears(device);
    return result == VK_SUCCESS ? device->next.CopyMemoryToImage(handle, info) : result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CopyImageToImage(VkDevice handle, const VkCopyImageToImageInfoEXT *info)
{
    struct device *device = device_from(handle);
    VkResult result = queues_finish_clears(device);
    return result == VK_SUCCESS ? device->next.CopyImageToImage(handle, info) : result;
}
