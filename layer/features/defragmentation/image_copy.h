// Copying every texel of an image to its like.
#pragma once

#include "layer/features/defragmentation/recipe.h"

// Whether a queue with these abilities can do so, and leave both in `layout`.
bool image_copy_is_possible(const struct device *device, const struct recipe *recipe, VkImageLayout layout,
                            VkQueueFlags abilities);

// `from` is in `layout`, and `to` is new.
void image_copy_record(const struct device *device, VkCommandBuffer commands, const VkImageCreateInfo *info,
                       VkImageLayout layout, VkImage from, VkImage to);
