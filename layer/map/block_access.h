// The driver commands that name a block's memory.
//
// vkMapMemory and vkUnmapMemory need their memory to themselves. A program sees to that for its own
// allocations, but cannot know that two of them share a block. So a block is mapped and unmapped only between
// other commands on it, which may overlap each other. Flushes need no care: a block stays mapped meanwhile.
#pragma once

#include <stddef.h>

#include <vulkan/vulkan_core.h>

struct device;

VkResult block_map(const struct device *device, VkDeviceMemory memory, void **base);
void block_unmap(const struct device *device, VkDeviceMemory memory);

// A set of gates, each of which stands for the driver's handles that hash to it.
typedef uint32_t block_gates;

block_gates block_gate_of(VkDeviceMemory memory);

// For an array of structures that have a member `memory`.
#define BLOCK_GATES_OF(infos, count)                                                                         \
    block_gates_of_array(infos, count, sizeof *(infos), offsetof(__typeof__(*(infos)), memory))
block_gates block_gates_of_array(const void *infos, uint32_t count, size_t stride, size_t member_offset);

// Between these two, make the one driver call and take no lock.
void block_gates_enter(block_gates gates);
void block_gates_leave(block_gates gates);

// The driver's commands, inside their gates.
VkResult block_bind_buffer(const struct device *device, VkBuffer buffer, VkDeviceMemory memory,
                           VkDeviceSize offset);
VkResult block_bind_sparse(const struct device *device, VkQueue queue, uint32_t count,
                           const VkBindSparseInfo *infos, VkFence fence);
