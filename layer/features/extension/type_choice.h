// Ranking memory types for a usage.
#pragma once

#include <stdbool.h>

#include "vk_vma_layer.h"

struct type_ranking {
    uint32_t count;
    uint32_t types[VK_MAX_MEMORY_TYPES]; // best first
};

// `usage` is valid. `used_directly`: the device uses the resource for more than transfers.
struct type_ranking type_ranking_for(const VkPhysicalDeviceMemoryProperties *memory,
                                     const VkMemoryUsageInfoVMA *usage, uint32_t accepted_types,
                                     bool used_directly);
