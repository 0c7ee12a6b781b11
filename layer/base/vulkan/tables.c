#include "layer/base/vulkan/tables.h"

#ifdef _WIN32
#define VK_USE_PLATFORM_WIN32_KHR
#endif
#include <vulkan/vk_layer.h>
#include <vulkan/vulkan.h>

#include "layer/base/newer_vulkan.h"
#include "tables.inc"

size_t structure_size(VkStructureType type)
{
    // The registry lacks the loader's structure, and an older registry lacks the others.
    switch ((uint32_t)type) {
    case VK_STRUCTURE_TYPE_LOADER_DEVICE_CREATE_INFO:
        return sizeof(VkLayerDeviceCreateInfo);
    case STRUCTURE_TYPE_BIND_MEMORY_STATUS:
        return sizeof(VkBindMemoryStatusKHR);
    case STRUCTURE_TYPE_MAP_MEMORY_PLACED_FEATURES:
        return sizeof(struct placed_map_features);
    case STRUCTURE_TYPE_IMAGE_CREATE_FLAGS_2:
        return sizeof(struct image_create_flags2);
    case STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2:
        return sizeof(struct buffer_usage2);
    default:
        return registry_structure_size(type);
    }
}

struct format_info format_info(VkFormat format)
{
    // Vulkan 1.4's two colour formats, which an older registry lacks.
    const uint32_t a1b5g5r5 = 1000470000, a8 = 1000470001;
    if (format == a1b5g5r5)
        return registry_format_info(VK_FORMAT_A1R5G5B5_UNORM_PACK16);
    return registry_format_info(format == a8 ? VK_FORMAT_R8_UNORM : format);
}
