#include "layer/base/capabilities.h"

#include <stdio.h>

#include "layer/base/chain.h"

static bool enables(const VkDeviceCreateInfo *info, const char *extension)
{
    return names_include(info->ppEnabledExtensionNames, info->enabledExtensionCount, extension);
}

// For a feature structure whose first member is the feature.
static bool enables_feature(const VkDeviceCreateInfo *info, VkStructureType type)
{
    const unsigned char *features = chain_find(info->pNext, type);
    VkBool32 first = VK_FALSE;
    if (features)
        memcpy(&first, features + sizeof(VkBaseInStructure), sizeof first);
    return first;
}

static const char *find_obstacle(const struct instance *instance, const VkDeviceCreateInfo *info)
{
    if (instance_needs_the_drivers_zeros(instance))
        return "vkd3d, which counts on new memory being zero (zero_memory allows pooling)";
    // The callback is owed an event, with the program's own handle, for each of the program's allocations.
    if (chain_find(info->pNext, VK_STRUCTURE_TYPE_DEVICE_DEVICE_MEMORY_REPORT_CREATE_INFO_EXT))
        return "a VK_EXT_device_memory_report callback";
#define STOPS_POOLING(name, extension)                                                                       \
    if (enables(info, extension))                                                                            \
        return extension;
#include "layer/base/commands.def"
    return NULL;
}

struct capabilities capabilities_read(const struct physical_device *physical, const VkDeviceCreateInfo *info)
{
    const char *obstacle = find_obstacle(physical->instance, info);
    char version[64];
    if (physical_device_is_too_new(physical->instance, &physical->properties)) {
        uint32_t usable = usable_api_version(physical->instance, &physical->properties);
        snprintf(version, sizeof version, "Vulkan %u.%u, which is newer than this layer",
                 VK_API_VERSION_MAJOR(usable), VK_API_VERSION_MINOR(usable));
        obstacle = version;
    }
    if (obstacle)
        log_message(LOG_WARNING, "%s: memory is not pooled, because the program uses %s",
                    physical->properties.deviceName, obstacle);

    const VkPhysicalDeviceFeatures2 *features2 =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_FEATURES_2);
    const VkPhysicalDeviceFeatures *features = features2 ? &features2->features : info->pEnabledFeatures;
    const VkPhysicalDeviceVulkan12Features *features12 =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_VULKAN_1_2_FEATURES);
    const VkDeviceGroupDeviceCreateInfo *group =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_DEVICE_GROUP_DEVICE_CREATE_INFO);
    const struct placed_map_features *maps =
        chain_find(info->pNext, STRUCTURE_TYPE_MAP_MEMORY_PLACED_FEATURES);
    return (struct capabilities){
        .pools = !obstacle,

        .device_address =
            (features12 && features12->bufferDeviceAddress) ||
            enables_feature(info, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_BUFFER_DEVICE_ADDRESS_FEATURES),
        .priorities = enables(info, VK_EXT_MEMORY_PRIORITY_EXTENSION_NAME),
        .dedication = usable_api_version(physical->instance, &physical->properties) >= VK_API_VERSION_1_1 ||
                      enables(info, VK_KHR_DEDICATED_ALLOCATION_EXTENSION_NAME),
        .maintenance4 = usable_api_version(physical->instance, &physical->properties) >= VK_API_VERSION_1_3 ||
                        enables(info, VK_KHR_MAINTENANCE_4_EXTENSION_NAME),
        .memory_budget = enables(info, VK_EXT_MEMORY_BUDGET_EXTENSION_NAME),
        // A reserving unmap hands the program the addresses, which a block would still need.
        .placed_maps = maps && (maps->placed || maps->unmap_reserve),
        .sparse_binding = features && features->sparseBinding,
        .one_physical_device = !group || group->physicalDeviceCount <= 1,
    };
}
