// Creating an instance or a device, once a way in has found what lies below it.
#pragma once

#include <vulkan/vk_layer.h>

#include "layer/base/instance.h"

// A `disabled` instance passes every command on.
VkResult instance_create(PFN_vkGetInstanceProcAddr get_next_command, bool disabled,
                         const VkInstanceCreateInfo *info, const VkAllocationCallbacks *callbacks,
                         VkInstance *handle);

struct device_chain {
    PFN_vkCreateDevice create;
    PFN_vkGetDeviceProcAddr get_command;
    PFN_vkSetDeviceLoaderData set_loader_data;
    bool below_validation;
    bool above_loader;
};

VkResult device_create(const struct device_chain *chain, VkPhysicalDevice physical_handle,
                       const VkDeviceCreateInfo *info, const VkAllocationCallbacks *callbacks,
                       VkDevice *handle);
