// A copy of a buffer's or an image's create info, from which its like can be made again.
#pragma once

#include "layer/features/defragmentation/defragmentation.h"

#define MAY_MOVE VK_UNMOVED_REASON_MAX_ENUM_VMA

struct recipe {
    enum resource_kind kind;
    VkUnmovedReasonVMA obstacle; // or MAY_MOVE; with one, the rest may be incomplete

    union { // without their chains
        VkBufferCreateInfo buffer;
        VkImageCreateInfo image;
    };
    uint64_t wide_usage;             // VkBufferUsageFlags2CreateInfo's, or 0
    VkImageUsageFlags stencil_usage; // VkImageStencilUsageCreateInfo's, or 0
    uint32_t view_format_count;
    VkFormat *view_formats;
    uint32_t family_count; // 0 if it is exclusive
    uint32_t *families;
};

// False, with nothing to finish, if the host is out of memory.
bool recipe_of_buffer(struct recipe *recipe, const struct host_memory *host, const VkBufferCreateInfo *info);
bool recipe_of_image(struct recipe *recipe, const struct host_memory *host, const VkImageCreateInfo *info);
void recipe_finish(const struct recipe *recipe, const struct host_memory *host);

bool recipe_admits_family(const struct recipe *recipe, uint32_t family);

// Creates and binds as the program would. After a failure `*handle` is 0.
VkResult recipe_make(struct defragmentation *state, const struct recipe *recipe, VkDeviceMemory memory,
                     uint64_t offset, const VkAllocationCallbacks *callbacks, uint64_t *handle);

// `handle` may be 0.
void resource_destroy(struct defragmentation *state, enum resource_kind kind, uint64_t handle,
                      const VkAllocationCallbacks *callbacks);
