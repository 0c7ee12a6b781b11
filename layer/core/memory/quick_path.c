// vkAllocateMemory. The usual requests are served here, from a hole in a default pool. Nothing is refused
// here: whatever is in doubt, or finds no hole, goes on to request_read and the full path.
#include "layer/core/bind/requirements.h"
#include "layer/core/memory/allocate.h"

// What a chain asks for, if a shared block can give all of it.
struct plain_chain {
    uint32_t priority_level;
    float priority;
    const VkMemoryDedicatedAllocateInfo *dedication; // only if it names a resource
};

static inline bool read_plain_chain(const struct core *core, const void *link, struct plain_chain *chain)
{
    for (; link; link = ((const VkBaseInStructure *)link)->pNext) {
        const VkMemoryDedicatedAllocateInfo *dedication = link;
        switch (((const VkBaseInStructure *)link)->sType) {
        case VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO:
            if (((const VkMemoryAllocateFlagsInfo *)link)->flags & ~request_flags_of_blocks(core))
                return false;
            break;
        case VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT:
            chain->priority = ((const VkMemoryPriorityAllocateInfoEXT *)link)->priority;
            chain->priority_level = pools_priority_level(&core->pools, chain->priority);
            break;
        case VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO:
            chain->dedication = dedication->buffer || dedication->image ? dedication : NULL;
            break;
        default:
            return false;
        }
    }
    return true;
}

static inline struct pool *find_pool(struct core *core, uint32_t type, uint32_t priority_level)
{
    return atomic_load_explicit(&core->pools.shortcuts[type][priority_level], memory_order_acquire);
}

NEVER_INLINE static const struct range *allocate_for_resource(struct core *core,
                                                              const VkMemoryAllocateInfo *info,
                                                              const VkMemoryDedicatedAllocateInfo *resource,
                                                              float priority)
{
    uint32_t level = pools_priority_level(&core->pools, request_priority_of_resource(core, priority));
    struct pool *pool = find_pool(core, info->memoryTypeIndex, level);
    if (!pool)
        return NULL;
    struct dedication dedication = requirements_of_dedication(core, resource);
    if (dedication.required || dedication.preferred || dedication.needs.paged || dedication.needs.rebindable)
        return NULL;
    return pool_allocate_quickly(pool, info->allocationSize,
                                 alignments_needed(&core->alignments, &dedication.needs), true);
}

static inline const struct range *allocate_quickly(struct core *core, const VkMemoryAllocateInfo *info)
{
    struct plain_chain chain = {.priority_level = DEFAULT_PRIORITY_LEVEL, .priority = DEFAULT_PRIORITY};
    if (info->memoryTypeIndex >= VK_MAX_MEMORY_TYPES || !read_plain_chain(core, info->pNext, &chain))
        return NULL;
    if (chain.dedication)
        return allocate_for_resource(core, info, chain.dedication, chain.priority);
    struct pool *pool = find_pool(core, info->memoryTypeIndex, chain.priority_level);
    if (!pool)
        return NULL;
    uint64_t size = info->allocationSize;
    uint64_t alignment = alignments_guess(&core->alignments, size);
    // Two calls, so that the usual one is compiled without the work for an alignment.
    return alignment == 0 ? pool_allocate_quickly(pool, size, 0, false)
                          : pool_allocate_quickly(pool, size, alignment, false);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_AllocateMemory(VkDevice handle, const VkMemoryAllocateInfo *info,
                                                    const VkAllocationCallbacks *callbacks,
                                                    VkDeviceMemory *memory)
{
    struct core *core = core_from(handle);
    const struct range *range = allocate_quickly(core, info);
    if (!range)
        return memory_allocate_for_program(core, info, callbacks, memory);
    *memory = handles_make(&core->handles, range);
    return VK_SUCCESS;
}
