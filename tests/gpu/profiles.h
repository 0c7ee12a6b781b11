// The kinds of hardware that the test GPU simulates. `rdna3` follows what RADV reports for navi31, and the
// others public reports of real drivers.
#pragma once

#include <stdbool.h>

#include <vulkan/vulkan_core.h>

struct profile {
    const char *name;
    bool is_transparent;          // it keeps even the budget and the queue families
    bool keeps_driver_properties; // the rest is then unused
    VkPhysicalDeviceType device_type;
    VkPhysicalDeviceMemoryProperties memory;
    VkDeviceSize granularity;
    VkDeviceSize atom;
    size_t map_alignment;
    uint32_t allocation_limit;
    bool is_rdna3;          // in its requirements
    bool has_sparse_family; // family 1 does sparse binding and nothing else, and family 0 does not
};

// NULL if there is none of that name.
const struct profile *profile_find(const char *name);

// Make what the driver asks for into what the simulated hardware would.
void profile_adjust_buffer(const struct profile *profile, const VkBufferCreateInfo *info,
                           VkMemoryRequirements *requirements);
void profile_adjust_image(const struct profile *profile, const VkImageCreateInfo *info,
                          VkMemoryRequirements *requirements);

// The types with all of `wanted`. Lazy and protected types are left out unless wanted, and tile memory
// always.
uint32_t profile_types_with(const struct profile *profile, VkMemoryPropertyFlags wanted);
