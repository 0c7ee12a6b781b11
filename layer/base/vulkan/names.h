// Vulkan's values as text, for messages and reports: printf("%s", result_name(result).text).
#pragma once

#include <vulkan/vulkan_core.h>

struct vulkan_name {
    char text[1024];
};

// "VK_ERROR_DEVICE_LOST", or for a value that is newer than the build, "VkResult -1000".
struct vulkan_name result_name(VkResult result);
struct vulkan_name format_name(VkFormat format);
struct vulkan_name structure_type_name(VkStructureType type);

// "DEVICE_LOCAL|DEVICE_COHERENT_AMD|0x8000", with the unknown bits last. "0" if no bit is set.
struct vulkan_name memory_property_names(VkMemoryPropertyFlags flags);
struct vulkan_name heap_flag_names(VkMemoryHeapFlags flags);
struct vulkan_name buffer_usage_names(uint64_t flags);
struct vulkan_name image_usage_names(uint64_t flags);
