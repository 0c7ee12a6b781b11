// The loader's links from each layer to the next. It puts the layer in a chain twice when both of its
// manifests are switched on, or when two installations are. The copy nearest the program takes the others
// out, but see standby.c.
#pragma once

#include <stdbool.h>
#include <vulkan/vk_layer.h>

// NULL if the loader gave none.
VkLayerInstanceCreateInfo *links_of_instance(const VkInstanceCreateInfo *info);
VkLayerDeviceCreateInfo *links_of_device(const VkDeviceCreateInfo *info, VkLayerFunction function);

// `link` is the calling copy's own, which names the layer below it.
bool links_have_another_copy(const VkLayerInstanceLink *link);
void links_drop_other_instance_copies(VkLayerInstanceLink *link);
void links_drop_other_device_copies(VkLayerDeviceLink *link);
