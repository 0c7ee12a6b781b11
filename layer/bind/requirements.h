// Memory requirements: what the driver says, and what the program is told.
#pragma once

#include "layer/bind/needs.h"

struct device;

struct needs needs_of_buffer(struct device *device, VkBuffer buffer);

// `plane` matters only for a disjoint image, where 0 is the first.
struct needs needs_of_image(struct device *device, VkImage image, VkImageAspectFlagBits plane);

struct needs needs_of_video_session(const VkMemoryRequirements *driver);
struct needs needs_of_acceleration_structure(struct device *device, VkAccelerationStructureNV structure);

struct dedication {
    uint64_t size, reported_size;
    uint32_t types; // 0 for an external resource, which is not asked
    bool required, preferred;
};

// `info` names a buffer or an image.
struct dedication requirements_of_dedication(struct device *device,
                                             const VkMemoryDedicatedAllocateInfo *info);
// The same, but the driver is asked about an external resource too.
struct dedication requirements_ask_about_dedication(struct device *device,
                                                    const VkMemoryDedicatedAllocateInfo *info);
