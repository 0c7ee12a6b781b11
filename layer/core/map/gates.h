// The driver commands that name a block's memory.
//
// vkMapMemory and vkUnmapMemory need their memory to themselves. A program sees to that for its own
// allocations, but cannot know that two of them share a block. So a block is mapped and unmapped only between
// other commands on it, which may overlap each other. Flushes need no care: a block stays mapped meanwhile.
#pragma once

#include <stddef.h>

#include "layer/base/device.h"

#define GATE_BITS 5

struct gates {
    const struct device *device;
    // How many threads are inside each, or that it is closed. Each has a cache line to itself.
    struct {
        atomic_uint state;
        char padding[CACHE_LINE - sizeof(atomic_uint)];
    } all[1U << GATE_BITS];
};

VkResult gated_map(struct gates *gates, VkDeviceMemory memory, void **base);
void gated_unmap(struct gates *gates, VkDeviceMemory memory);

// A set of gates, each of which stands for the driver's handles that hash to it.
typedef uint32_t gate_set;

gate_set gate_of(VkDeviceMemory memory);

// For an array of structures that have a member `memory`.
#define GATES_OF(infos, count)                                                                               \
    gates_of_array(infos, count, sizeof *(infos), offsetof(__typeof__(*(infos)), memory))
gate_set gates_of_array(const void *infos, uint32_t count, size_t stride, size_t member_offset);

// Between these two, make the one driver call and take no lock.
void gates_enter(struct gates *gates, gate_set set);
void gates_leave(struct gates *gates, gate_set set);

// The driver's commands, inside their gates.
VkResult gated_bind_buffer(struct gates *gates, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset);
VkResult gated_bind_sparse(struct gates *gates, VkQueue queue, uint32_t count, const VkBindSparseInfo *infos,
                           VkFence fence);
