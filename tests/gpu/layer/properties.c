// What the physical device says of itself.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tests/gpu/layer/state.h"

void VKAPI_CALL gpu_GetPhysicalDeviceFeatures(VkPhysicalDevice physical, VkPhysicalDeviceFeatures *out)
{
    const struct gpu_instance *instance = instance_find(physical);
    instance->next.GetPhysicalDeviceFeatures(physical, out);
    out->sparseResidencyAliased &= !instance->lacks_aliasing;
}

void VKAPI_CALL gpu_GetPhysicalDeviceFeatures2(VkPhysicalDevice physical, VkPhysicalDeviceFeatures2 *out)
{
    instance_find(physical)->next.GetPhysicalDeviceFeatures2(physical, out);
    gpu_GetPhysicalDeviceFeatures(physical, &out->features);
}

static void properties_adjust(const struct gpu_instance *instance, VkPhysicalDeviceProperties *properties)
{
    if (instance->api_minor)
        properties->apiVersion = VK_MAKE_API_VERSION(0, 1, instance->api_minor, 0);
    const struct profile *profile = instance->profile;
    if (profile->keeps_driver_properties)
        return;
    snprintf(properties->deviceName, sizeof properties->deviceName, "simulated %s GPU", profile->name);
    properties->deviceType = profile->device_type;
    properties->limits.bufferImageGranularity = profile->granularity;
    properties->limits.nonCoherentAtomSize = profile->atom;
    properties->limits.minMemoryMapAlignment = profile->map_alignment;
    properties->limits.maxMemoryAllocationCount = profile->allocation_limit;
}

void VKAPI_CALL gpu_GetPhysicalDeviceProperties(VkPhysicalDevice physical, VkPhysicalDeviceProperties *out)
{
    const struct gpu_instance *instance = instance_find(physical);
    instance->next.GetPhysicalDeviceProperties(physical, out);
    properties_adjust(instance, out);
}

void VKAPI_CALL gpu_GetPhysicalDeviceProperties2(VkPhysicalDevice physical, VkPhysicalDeviceProperties2 *out)
{
    const struct gpu_instance *instance = instance_find(physical);
    instance->next.GetPhysicalDeviceProperties2(physical, out);
    properties_adjust(instance, &out->properties);
}

void VKAPI_CALL gpu_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical,
                                                      VkPhysicalDeviceMemoryProperties *out)
{
    const struct gpu_instance *instance = instance_find(physical);
    if (instance->profile->keeps_driver_properties)
        instance->next.GetPhysicalDeviceMemoryProperties(physical, out);
    else
        *out = instance->profile->memory;
}

void VKAPI_CALL gpu_GetPhysicalDeviceMemoryProperties2(VkPhysicalDevice physical,
                                                       VkPhysicalDeviceMemoryProperties2 *out)
{
    const struct gpu_instance *instance = instance_find(physical);
    if (instance->profile->is_transparent) {
        instance->next.GetPhysicalDeviceMemoryProperties2(physical, out);
        return;
    }
    gpu_GetPhysicalDeviceMemoryProperties(physical, &out->memoryProperties);
    VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget =
        chain_find(out->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
    if (!budget)
        return;
    for (uint32_t heap = 0; heap < VK_MAX_MEMORY_HEAPS; heap++) {
        bool exists = heap < out->memoryProperties.memoryHeapCount;
        budget->heapBudget[heap] = exists ? out->memoryProperties.memoryHeaps[heap].size : 0;
        budget->heapUsage[heap] = 0;
    }
    devices_add_usage(physical, budget->heapUsage, budget->heapBudget);
}

// Appends each name of a list with commas, unless it is there. Returns the new count.
static uint32_t extensions_append(VkExtensionProperties *all, uint32_t count, const char *names)
{
    while (*names) {
        size_t length = strcspn(names, ",");
        all[count].specVersion = 1;
        snprintf(all[count].extensionName, VK_MAX_EXTENSION_NAME_SIZE, "%.*s", (int)length, names);
        uint32_t first = 0;
        while (strcmp(all[first].extensionName, all[count].extensionName) != 0)
            first++;
        count += length && first == count;
        names += length + (names[length] == ',');
    }
    return count;
}

VkResult VKAPI_CALL gpu_EnumerateDeviceExtensionProperties(VkPhysicalDevice physical, const char *layer,
                                                           uint32_t *count, VkExtensionProperties *out)
{
    const struct gpu_instance *instance = instance_find(physical);
    PFN_vkEnumerateDeviceExtensionProperties next = instance->next.EnumerateDeviceExtensionProperties;
    if ((layer && *layer) || !*instance->extensions)
        return next(physical, layer, count, out);

    uint32_t total = 0;
    VkResult result = next(physical, NULL, &total, NULL);
    if (result != VK_SUCCESS)
        return result;
    VkExtensionProperties *all = zeroed_or_abort((total + strlen(instance->extensions)) * sizeof *all);
    result = next(physical, NULL, &total, all);
    if (result == VK_SUCCESS) {
        total = extensions_append(all, total, instance->extensions);
        if (out && *count < total)
            result = VK_INCOMPLETE;
        else
            *count = total;
        if (out)
            memcpy(out, all, *count * sizeof *all);
    }
    free(all);
    return result;
}
