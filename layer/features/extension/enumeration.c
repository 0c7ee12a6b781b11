// Listing the extension among the driver's.
#include <string.h>

#include "allocator/base/bits.h"
#include "layer/base/physical_device.h"
#include "vk_vma_layer.h"

static VkResult hand_out(const VkExtensionProperties *all, uint32_t total, uint32_t *count,
                         VkExtensionProperties *extensions)
{
    *count = extensions ? (uint32_t)min_u64(*count, total) : total;
    if (extensions)
        memcpy(extensions, all, *count * sizeof *all);
    return *count < total ? VK_INCOMPLETE : VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_EnumerateDeviceExtensionProperties(VkPhysicalDevice handle,
                                                                        const char *layer_name,
                                                                        uint32_t *count,
                                                                        VkExtensionProperties *extensions)
{
    static const VkExtensionProperties ours = {VK_VMA_MEMORY_ALLOCATOR_EXTENSION_NAME,
                                               VK_VMA_MEMORY_ALLOCATOR_SPEC_VERSION};
    const struct instance *instance = instance_from(handle);
    if (layer_name && strcmp(layer_name, VK_VMA_MEMORY_ALLOCATOR_LAYER_NAME) == 0)
        return hand_out(&ours, 1, count, extensions);
    if (layer_name && *layer_name)
        return instance->next.EnumerateDeviceExtensionProperties(handle, layer_name, count, extensions);

    VkExtensionProperties *all = NULL;
    uint32_t total = 0;
    VkResult result = physical_device_list_extensions(instance, handle, &instance->host, &all, &total);
    if (result == VK_SUCCESS) {
        // The loader has already listed it if it loaded the layer through the implicit manifest.
        uint32_t position = extension_position(all, total, ours.extensionName);
        all[position] = ours;
        result = hand_out(all, total + (position == total), count, extensions);
    }
    host_release(&instance->host, all);
    return result;
}
