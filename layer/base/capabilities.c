#include "layer/base/capabilities.h"

#include <stdio.h>

#include "layer/base/chain.h"

#define VENDOR_AMD 0x1002
#define VENDOR_INTEL 0x8086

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

static bool enables_host_image_copy(const VkDeviceCreateInfo *info)
{
    const struct vulkan14_features *features14 = chain_find(info->pNext, STRUCTURE_TYPE_VULKAN_1_4_FEATURES);
    return (features14 && features14->host_image_copy) ||
           enables_feature(info, STRUCTURE_TYPE_HOST_IMAGE_COPY_FEATURES);
}

// For these the layer steps aside as a matter of course, so they get no warning.
static const char *find_need_of_driver(const struct physical_device *physical, const VkDeviceCreateInfo *info)
{
    if (instance_needs_the_drivers_zeros(physical->instance, physical->config))
        return "counts on new memory being zero (zero_memory allows pooling)";
    uint32_t vendor = physical->properties.vendorID;
    // RADV maps and unmaps all the memory behind a session. ANV writes a session's tables, and reads
    // bitstreams, at the start of the memory whatever the bind's offset. The memory may be in use long before
    // either.
    if ((vendor == VENDOR_AMD || vendor == VENDOR_INTEL) && enables(info, VK_KHR_VIDEO_QUEUE_EXTENSION_NAME))
        return "uses video sessions, for which this driver needs memory to itself";
    // For each such image ANV maps the memory from its start, which soon fills a small address space.
    if (vendor == VENDOR_INTEL && sizeof(void *) == 4 && enables_host_image_copy(info))
        return "has 32 bits and uses host image copies";
    return NULL;
}

static const char *find_obstacle(const VkDeviceCreateInfo *info)
{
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
    const char *obstacle = find_obstacle(info);
    const char *need = find_need_of_driver(physical, info);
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
    else if (need)
        log_message(LOG_INFO, "%s: memory is not pooled, because the program %s",
                    physical->properties.deviceName, need);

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
        .pools = !obstacle && !need,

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
