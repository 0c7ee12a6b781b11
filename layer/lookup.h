// Finding commands by name, for each way in: entry.c, standby.c and embedded.c.
#pragma once

#include <vulkan/vulkan_core.h>

// The commands in which the ways in differ.
struct entry_points {
    PFN_vkGetInstanceProcAddr get_instance_command;
    PFN_vkGetDeviceProcAddr get_device_command;
    PFN_vkCreateInstance create_instance;
    PFN_vkCreateDevice create_device;
};

// NULL for any other name.
PFN_vkVoidFunction lookup_entry_point(const struct entry_points *entry_points, const char *name);
// For any other name. NULL unless instance_create made the instance.
PFN_vkVoidFunction lookup_instance_command(VkInstance handle, const char *name);
VKAPI_ATTR PFN_vkVoidFunction VKAPI_CALL lookup_device_command(VkDevice handle, const char *name);
