// The driver commands that name a block's memory.
//
// vkMapMemory and vkUnmapMemory need their memory to themselves. A program sees to that for its own
// allocations, but cannot know that two of them share a block. So each mappable block has a gate, and is
// mapped and unmapped only between other commands on it, which may overlap each other. Flushes need no care:
// a block stays mapped meanwhile.
#pragma once

#include <stddef.h>

#include "layer/base/device.h"

#define GATE_BUCKET_BITS 7

// Its bucket's lock guards it.
struct gate {
    VkDeviceMemory memory; // the driver's; null if the gate was never added
    struct gate *next;
    uint32_t inside;
    bool closed; // a map or an unmap is running, or waits for those inside to leave
};

struct gate_bucket {
    _Atomic(struct gate *) first;
    struct lock lock; // taken after any other, and never held across a driver call
    char padding[CACHE_LINE - sizeof(void *) - sizeof(struct lock)];
};

struct gates {
    const struct device *device;
    struct gate_bucket buckets[1U << GATE_BUCKET_BITS];
};

// Before any other command names the memory, and after the last.
void gates_add(struct gates *gates, struct gate *gate, VkDeviceMemory memory);
void gates_remove(struct gates *gates, const struct gate *gate);
// NULL if the memory has none.
struct gate *gates_find(struct gates *gates, VkDeviceMemory memory);

// One thread at a time, for each gate.
VkResult gated_map(struct gates *gates, struct gate *gate, void **base);
void gated_unmap(struct gates *gates, struct gate *gate);

// The driver's handles that one command names: `count` of them, `stride` bytes apart, or else `single`.
typedef struct {
    const char *first;
    uint32_t count, stride;
    VkDeviceMemory single;
} gate_set;

static inline gate_set gate_of(VkDeviceMemory memory)
{
    return (gate_set){.single = memory};
}

// For an array of structures that have a member `memory`.
#define GATES_OF(infos, count)                                                                               \
    ((gate_set){(count) > 0 ? (const char *)&(infos)->memory : NULL, count, sizeof *(infos), VK_NULL_HANDLE})

// Between these two, make the one driver call and take no lock.
void gates_enter(struct gates *gates, gate_set set);
void gates_leave(struct gates *gates, gate_set set);

// The driver's commands, inside their gates.
VkResult gated_bind_buffer(struct gates *gates, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset);
VkResult gated_bind_sparse(struct gates *gates, VkQueue queue, uint32_t count, const VkBindSparseInfo *infos,
                           VkFence fence);
