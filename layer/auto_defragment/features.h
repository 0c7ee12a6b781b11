// Sparse buffers need features that the program may not have asked for.
#pragma once

#include "layer/physical_device.h"

struct device;

// What the device's create info points to once it is amended. Starts as all zero.
struct feature_storage {
    VkPhysicalDeviceFeatures core;
    VkPhysicalDeviceTimelineSemaphoreFeatures timelines;
    void *chain;
    const char **extensions;
};

// Decides how much of auto_defragment the device gets, plans its queue, and amends `info` to match.
VkResult features_amend(struct device *device, VkDeviceCreateInfo *info, struct feature_storage *storage);
void features_release(const struct device *device, const struct feature_storage *storage);

// A Vulkan 1.0 instance needs one more extension for timeline semaphores. Release `*storage` afterwards.
VkResult features_amend_instance(const struct instance *instance, VkInstanceCreateInfo *info,
                                 const char ***storage);

// Whether a command exists only because of what the layer enabled.
bool features_hide_command(const struct device *device, const char *name);

// Tells the user, once for each physical device, that buffers will not move.
void features_explain(const struct device *device, const char *obstacle);
