// The three ways to get memory that the benchmarks compare, each on a device of its own.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>

#include <vk_mem_alloc.h>

#include "vk_vma_layer.h"

enum contender_kind {
    DRIVER,
    VMA,
    LAYER,
    CONTENDER_KINDS,
};

struct contender_options {
    const VkAllocationCallbacks *callbacks;
    bool all_features; // every core feature and memory priorities, as engines and translation layers have
    bool takes_over;   // the layer has take_over on, and VMA above it
};

struct contender {
    enum contender_kind kind;
    struct contender_options options;
    bool has_priorities;
    VkInstance instance;
    VkPhysicalDevice physical_device;
    VkDevice device;
    uint32_t memory_type;
    VmaAllocator vma; // NULL if the program calls vkAllocateMemory itself
    _Atomic uint64_t vma_held, vma_peak, vma_blocks;

    // From vkGetDeviceProcAddr, for all three.
    PFN_vkAllocateMemory allocate_memory;
    PFN_vkFreeMemory free_memory;
    PFN_vkCreateBuffer create_buffer;
    PFN_vkDestroyBuffer destroy_buffer;
    PFN_vkGetBufferMemoryRequirements get_requirements;
    PFN_vkBindBufferMemory bind_buffer;
    PFN_vkMapMemory map_memory;
    PFN_vkUnmapMemory unmap_memory;
};

struct holdings {
    uint64_t bytes, peak_bytes, driver_allocations;
};

// Ends the program unless the result is VK_SUCCESS.
#define MUST(call) must(call, #call)
_Noreturn void give_up(const char *what, int result);
static inline void must(VkResult result, const char *call)
{
    if (result != VK_SUCCESS)
        give_up(call, result);
}

// The contender must not move while it is open. `callbacks` may be NULL.
void contender_open(struct contender *contender, enum contender_kind kind,
                    const VkAllocationCallbacks *callbacks);
void contender_open_with(struct contender *contender, enum contender_kind kind,
                         struct contender_options options);
void contender_close(struct contender *contender, const VkAllocationCallbacks *callbacks);

VkDevice contender_create_device(const struct contender *contender, const VkAllocationCallbacks *callbacks);

// Not for the driver.
struct holdings contender_holdings(const struct contender *contender);

// VMA is asked for the smallest alignment that the layer gives, which is the cheapest case for it. It has no
// use for the chain, whose flags and priority it gives to its blocks.
static inline uint64_t contender_allocate_with(const struct contender *contender, uint64_t size,
                                               const void *chain)
{
    if (contender->vma) {
        VkMemoryRequirements needs = {size, 64, 1U << contender->memory_type};
        static const VmaAllocationCreateInfo defaults;
        VmaAllocation allocation;
        MUST(vmaAllocateMemory(contender->vma, &needs, &defaults, &allocation, NULL));
        return (uintptr_t)allocation;
    }
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, chain, size, contender->memory_type};
    VkDeviceMemory memory;
    MUST(contender->allocate_memory(contender->device, &info, NULL, &memory));
    return (uint64_t)memory;
}

static inline uint64_t contender_allocate(const struct contender *contender, uint64_t size)
{
    return contender_allocate_with(contender, size, NULL);
}

static inline void contender_map_and_unmap(const struct contender *contender, uint64_t allocation)
{
    void *bytes;
    if (contender->vma) {
        MUST(vmaMapMemory(contender->vma, (VmaAllocation)(uintptr_t)allocation, &bytes));
        vmaUnmapMemory(contender->vma, (VmaAllocation)(uintptr_t)allocation);
    } else {
        MUST(contender->map_memory(contender->device, (VkDeviceMemory)allocation, 0, VK_WHOLE_SIZE, 0,
                                   &bytes));
        contender->unmap_memory(contender->device, (VkDeviceMemory)allocation);
    }
}

static inline void contender_free(const struct contender *contender, uint64_t allocation)
{
    if (contender->vma)
        vmaFreeMemory(contender->vma, (VmaAllocation)(uintptr_t)allocation);
    else
        contender->free_memory(contender->device, (VkDeviceMemory)allocation, NULL);
}
