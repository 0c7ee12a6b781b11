// A structure in the program's const chain can be changed only in a copy, and so must all before it be
// copied.
#pragma once

#include <stddef.h>

#include <vulkan/vulkan_core.h>

// For those that extend VkDeviceCreateInfo in Vulkan 1.3, and a few common others. Otherwise 0.
size_t chain_size_of(VkStructureType type);
