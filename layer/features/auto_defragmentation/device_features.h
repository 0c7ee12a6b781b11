// Sparse buffers need features that the program may not have asked for.
#pragma once

#include "layer/features/auto_defragmentation/auto_defragmentation.h"

// What the device's create info points to once it is amended. Starts as all zero, and the last two need
// releasing.
struct feature_storage {
    VkPhysicalDeviceFeatures core;
    VkPhysicalDeviceTimelineSemaphoreFeatures timelines;
    struct scratch chain;
    const char **extensions;
};

// Decides how much of auto_defragment the device gets, plans its queue, and amends `info` to match.
VkResult features_amend(struct auto_defragmentation *state, VkDeviceCreateInfo *info,
                        struct feature_storage *storage);

// A Vulkan 1.0 instance needs one more extension for timeline semaphores. Release `*storage` afterwards.
VkResult features_amend_instance(const struct instance *instance, VkInstanceCreateInfo *info,
                                 const char ***storage);

// Whether a command exists only because of what the layer enabled.
bool features_hide_command(const struct auto_defragmentation *state, const char *name);

// Tells the user, once for each physical device, that buffers will not move.
void features_explain(const struct auto_defragmentation *state, const char *obstacle);
