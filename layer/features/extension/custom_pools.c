#include "layer/features/extension/custom_pools.h"

#include "layer/base/chain.h"

#define KNOWN_FLAGS (VK_MEMORY_POOL_CREATE_LINEAR_BIT_VMA | VK_MEMORY_POOL_CREATE_PRIORITY_BIT_VMA)

_Static_assert(POOL_NAME_SIZE == VK_MAX_MEMORY_POOL_NAME_SIZE_VMA, "names are copied whole");

struct pool *custom_pools_find(struct extension *extension, VkMemoryPoolVMA handle)
{
    if (!handle)
        return NULL;
    lock_acquire(&extension->custom_pools.lock);
    const uint64_t *entry = handle_map_find(&extension->custom_pools.by_handle, (uint64_t)handle);
    struct pool *pool = entry ? (struct pool *)(uintptr_t)*entry : NULL;
    lock_release(&extension->custom_pools.lock);
    return pool;
}

VkResult custom_pools_find_optional(struct extension *extension, const char *command, VkMemoryPoolVMA handle,
                                    struct pool **pool)
{
    *pool = custom_pools_find(extension, handle);
    return *pool || !handle ? VK_SUCCESS : misuse(command, NO_SUCH_POOL);
}

static const char *find_broken_rule(const struct extension *extension, const VkMemoryPoolCreateInfoVMA *info)
{
    if (info->flags & ~(VkFlags)KNOWN_FLAGS)
        return "flags has an unknown bit";
    if (info->memoryTypeIndex >= extension->core->allocator.type_count)
        return "memoryTypeIndex is not a memory type of this device";
    if (!is_valid_alignment(info->minAlignment))
        return "minAlignment " ALIGNMENT_RULE;
    if (info->maxBlockCount > 0 && info->minBlockCount > info->maxBlockCount)
        return "minBlockCount is above maxBlockCount";
    if (info->flags & VK_MEMORY_POOL_CREATE_PRIORITY_BIT_VMA && !(info->priority >= 0 && info->priority <= 1))
        return "priority must be from 0 to 1";
    if (info->pName && strlen(info->pName) >= VK_MAX_MEMORY_POOL_NAME_SIZE_VMA)
        return "pName does not fit in VK_MAX_MEMORY_POOL_NAME_SIZE_VMA";
    if (chain_find(info->pMemoryAllocateNext, VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA) ||
        chain_find(info->pMemoryAllocateNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO))
        return "pMemoryAllocateNext has a structure that is about one allocation";
    return NULL;
}

static VkResult choose_settings(struct extension *extension, const VkMemoryPoolCreateInfoVMA *info,
                                struct pool_settings *settings)
{
    enum unpooled_reason reason = unpooled_reason_of_type(extension->device, info->memoryTypeIndex);
    if (reason != MAY_BE_POOLED) {
        log_message(LOG_ERROR, "vkCreateMemoryPoolVMA: memory type %u is not pooled (%s)",
                    info->memoryTypeIndex, unpooled_reason_name(reason));
        return VK_ERROR_FEATURE_NOT_PRESENT;
    }
    VkResult result = pools_base_settings(&extension->core->pools, info->memoryTypeIndex, settings);
    if (result != VK_SUCCESS)
        return result;
    pools_require_alignment(settings, info->minAlignment);
    settings->fixed_block_size = info->blockSize > 0;
    if (settings->fixed_block_size)
        settings->block_size = info->blockSize;
    settings->min_blocks = info->minBlockCount;
    settings->max_blocks = info->maxBlockCount;
    settings->linear = info->flags & VK_MEMORY_POOL_CREATE_LINEAR_BIT_VMA;
    settings->has_frames_in_use = true;
    settings->frames_in_use = info->framesInUse;
    if (settings->fixed_block_size && settings->block_size < settings->quantum)
        return misuse("vkCreateMemoryPoolVMA", "blockSize is below the alignment of the pool's allocations");
    return VK_SUCCESS;
}

static bool publish(struct extension *extension, struct pool *pool)
{
    struct custom_pools *pools = &extension->custom_pools;
    lock_acquire(&pools->lock);
    bool reserved = handle_map_reserve(&pools->by_handle, &extension->device->host);
    if (reserved)
        handle_map_put_reserved(&pools->by_handle, pool_traits_of(pool)->handle, (uintptr_t)pool);
    lock_release(&pools->lock);
    return reserved;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateMemoryPoolVMA(VkDevice handle,
                                                         const VkMemoryPoolCreateInfoVMA *info,
                                                         VkMemoryPoolVMA *pool_handle)
{
    static const char command[] = "vkCreateMemoryPoolVMA";
    static _Atomic uint64_t pools_ever;
    struct extension *extension = extension_from(handle);
    *pool_handle = VK_NULL_HANDLE;
    VkResult result = check_structure(command, info, VK_STRUCTURE_TYPE_MEMORY_POOL_CREATE_INFO_VMA);
    if (result != VK_SUCCESS)
        return result;
    const char *rule = find_broken_rule(extension, info);
    struct pool_settings settings;
    result = rule ? misuse(command, rule) : choose_settings(extension, info, &settings);
    if (result != VK_SUCCESS)
        return result;

    uint64_t number = atomic_fetch_add(&pools_ever, 1) + 1;
    struct pool_traits traits = {
        .kind = POOL_CUSTOM,
        .handle = number,
        .block_chain = info->pMemoryAllocateNext,
        .priority = info->flags & VK_MEMORY_POOL_CREATE_PRIORITY_BIT_VMA ? info->priority : DEFAULT_PRIORITY,
    };
    if (info->pName)
        memcpy(traits.name, info->pName, strlen(info->pName) + 1);
    struct pool *pool = NULL;
    result = pools_create(&extension->core->pools, &settings, &traits, &pool);
    if (result != VK_SUCCESS)
        return result;
    if (!publish(extension, pool)) {
        pools_destroy(&extension->core->pools, pool);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *pool_handle = (VkMemoryPoolVMA)number;
    return VK_SUCCESS;
}

static bool has_allocations(const struct pool *pool)
{
    bool found = pool->eviction_queue.member_count > 0;
    for (uint32_t i = 0; i < POOL_MAX_LANES && !found; i++) {
        struct lane *lane = pool->lanes[i];
        if (!lane)
            continue;
        lock_acquire(&lane->lock);
        found = lane->live_count > 0;
        lock_release(&lane->lock);
    }
    return found;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_DestroyMemoryPoolVMA(VkDevice handle, VkMemoryPoolVMA pool_handle)
{
    struct extension *extension = extension_from(handle);
    struct pool *pool = NULL;
    VkResult result = custom_pools_find_optional(extension, "vkDestroyMemoryPoolVMA", pool_handle, &pool);
    if (!pool)
        return result;
    if (pool->has_planner || has_allocations(pool)) {
        log_message(LOG_ERROR, "vkDestroyMemoryPoolVMA: pool \"%s\" %s", pool_traits_of(pool)->name,
                    pool->has_planner ? "is being defragmented" : "still has allocations");
        return VK_ERROR_IN_USE_VMA;
    }
    lock_acquire(&extension->custom_pools.lock);
    handle_map_remove(&extension->custom_pools.by_handle, (uint64_t)pool_handle);
    lock_release(&extension->custom_pools.lock);
    pools_destroy(&extension->core->pools, pool);
    return VK_SUCCESS;
}
