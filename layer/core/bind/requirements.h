// Memory requirements: what the driver says, and what the program is told.
#pragma once

#include "layer/core/core.h"

struct needs needs_of_buffer(struct core *core, VkBuffer buffer);

// `plane` matters only for a disjoint image, where 0 is the first.
struct needs needs_of_image(struct core *core, VkImage image, VkImageAspectFlagBits plane);

struct needs needs_of_video_session(const VkMemoryRequirements *driver);
struct needs needs_of_acceleration_structure(struct core *core, VkAccelerationStructureNV structure);

struct dedication {
    struct needs needs; // all zero for an external resource, which is not asked
    uint64_t reported_size;
    bool required, preferred;
};

// `info` names a buffer or an image.
struct dedication requirements_of_dedication(struct core *core, const VkMemoryDedicatedAllocateInfo *info);
// The same, but the driver is asked about an external resource too.
struct dedication requirements_ask_about_dedication(struct core *core,
                                                    const VkMemoryDedicatedAllocateInfo *info);

// vkGetDeviceBufferMemoryRequirements, for a buffer that would get these further traits.
void requirements_of_buffer_info(struct core *core, const VkDeviceBufferMemoryRequirements *info,
                                 unsigned traits, VkMemoryRequirements2 *out);
