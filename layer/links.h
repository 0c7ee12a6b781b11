// The loader puts the layer in a chain twice when both of its manifests are switched on, or when two
// installations are. The copy nearest the program takes the others out.
#pragma once

#include <vulkan/vk_layer.h>

// `link` is the calling copy's own, which names the layer below it.
void links_drop_other_instance_copies(VkLayerInstanceLink *link);
void links_drop_other_device_copies(VkLayerDeviceLink *link);
