// vkFreeMemory.
#pragma once

#include <vulkan/vulkan_core.h>

struct device;
struct range;

// Undoes whatever the allocation's marks call for, and gives its range back.
void memory_free(struct device *device, struct range *range, const VkAllocationCallbacks *callbacks);
