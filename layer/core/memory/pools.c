#include "layer/core/memory/pools.h"

#include <string.h>

#include "allocator/growth.h"
#include "layer/core/memory/unpooled.h"

// A block that takes more of a heap than this crowds out the other types in it.
#define BLOCKS_PER_HEAP 8
// A thousand of these fill any heap.
#define LARGE_BLOCK (256 * MIB)

// A whole block is mapped at once, and a 32-bit process has few large gaps in its address space.
#define LARGEST_MAPPABLE_BLOCK (sizeof(void *) == 4 ? 16 * MIB : UINT64_MAX)

// Programs put acceleration structures, scratch space and shader tables at the start of a buffer, and count
// on its address being as aligned as that of a driver's allocation. No driver may ask for more than this.
#define DEVICE_ADDRESS_ALIGNMENT 256

void pools_require_alignment(struct pool_settings *settings, uint64_t alignment)
{
    settings->quantum = max_u64(settings->quantum, alignment);
    settings->page = max_u64(settings->page, settings->quantum);
    settings->ceiling = max_u64(settings->ceiling, settings->quantum);
}

static uint64_t largest_block(const struct physical_device *physical, uint32_t type, uint64_t wanted)
{
    uint64_t size = min_u64(wanted, heap_size(physical, memory_type_heap(physical, type)) / BLOCKS_PER_HEAP);
    return memory_type_is_mappable(physical, type) ? min_u64(size, LARGEST_MAPPABLE_BLOCK) : size;
}

VkResult pools_base_settings(struct pools *pools, uint32_t type, struct pool_settings *settings)
{
    const struct physical_device *physical = pools->device->physical;
    const VkPhysicalDeviceLimits *limits = &physical->properties.limits;
    *settings = (struct pool_settings){
        .type = type,
        .block_size = largest_block(physical, type, pools->device->config->block_size),
        .page = max_u64(POOL_MIN_CEILING, power_of_two_ceiling(limits->bufferImageGranularity)),
        .margin = pools->device->config->guard_margin,
    };
    if (unpooled_reason_of_type(pools->device, type) == MAY_BE_POOLED) {
        VkResult result = alignments_for_pool(pools->alignments, settings);
        if (result != VK_SUCCESS)
            return result;
    }
    pools_require_alignment(settings, POOL_MIN_QUANTUM);
    // Allocations between such a granularity and the pool's page must own whole granularity pages too.
    if (limits->bufferImageGranularity < settings->page)
        pools_require_alignment(settings, power_of_two_ceiling(limits->bufferImageGranularity));
    if (pools->device->capabilities.device_address)
        pools_require_alignment(settings, DEVICE_ADDRESS_ALIGNMENT);
    if (memory_type_needs_flush(physical, type))
        pools_require_alignment(settings, power_of_two_ceiling(limits->nonCoherentAtomSize));
    if (memory_type_is_mappable(physical, type))
        pools_require_alignment(settings,
                                power_of_two_ceiling(map_alignment(physical->config, &physical->properties)));
    return VK_SUCCESS;
}

VkResult pools_create(struct pools *pools, const struct pool_settings *settings,
                      const struct pool_traits *traits, struct pool **pool)
{
    struct pool_traits *copy = host_allocate(&pools->device->host, sizeof *copy);
    if (!copy)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    *copy = *traits;
    struct pool_settings owned = *settings;
    owned.owner = copy;
    VkResult result = pool_create(pools->allocator, &owned, pool);
    if (result == VK_SUCCESS)
        alignments_catch_up(pools->alignments, settings->type);
    else
        host_release(&pools->device->host, copy);
    return result;
}

void pools_destroy(struct pools *pools, struct pool *pool)
{
    void *traits = pool->settings.owner;
    pool_destroy(pool);
    host_release(&pools->device->host, traits);
}

static void apply_rule(const struct config_pool *rule, struct pool_settings *settings,
                       struct pool_traits *traits)
{
    traits->kind = POOL_CONFIGURED;
    memcpy(traits->name, rule->name, (size_t)min_u64(sizeof traits->name, sizeof rule->name));
    if (rule->priority >= 0)
        traits->priority = rule->priority;
    settings->fixed_block_size = rule->block_size > 0;
    if (rule->block_size > 0)
        settings->block_size = rule->block_size;
    settings->min_blocks = rule->min_blocks;
    settings->max_blocks = rule->max_blocks;
    settings->linear = rule->linear;
    pools_require_alignment(settings, rule->min_alignment);
}

// `rule` is NULL for a default pool.
static VkResult create_in_slot(struct pools *pools, const struct config_pool *rule, uint32_t partition,
                               uint32_t type, uint32_t level, _Atomic(struct pool *) *slot)
{
    static struct growth_precedent precedents[POOL_PARTITIONS][VK_MAX_MEMORY_TYPES][PRIORITY_LEVELS];
    struct pool_settings settings;
    VkResult result = pools_base_settings(pools, type, &settings);
    if (result != VK_SUCCESS)
        return result;
    struct pool_traits traits = {.partition = partition, .priority = (float)level / (PRIORITY_LEVELS - 1)};
    if (rule) {
        apply_rule(rule, &settings, &traits);
    } else {
        settings.general_purpose = true;
        // The program's own allocator is being replaced for the sake of memory.
        settings.fine_blocks = pools->device->config->take_over && partition != POOL_PARTITION_LARGE_BLOCKS;
        settings.precedent = &precedents[partition][type][level];
        if (partition == POOL_PARTITION_LARGE_BLOCKS)
            settings.block_size =
                max_u64(settings.block_size, largest_block(pools->device->physical, type, LARGE_BLOCK));
        else if (partition != 0)
            pools_require_alignment(&settings, pools->alignments->page);
    }
    struct pool *pool = NULL;
    result = pools_create(pools, &settings, &traits, &pool);
    if (result == VK_SUCCESS)
        atomic_store(slot, pool);
    return result;
}

static VkResult get(struct pools *pools, const struct config_pool *rule, uint32_t partition, uint32_t type,
                    uint32_t level, struct pool **pool)
{
    _Atomic(struct pool *) *slot = rule ? &pools->configured[rule - pools->device->config->pools][type][level]
                                        : &pools->defaults[partition][type][level];
    *pool = atomic_load(slot);
    if (*pool)
        return VK_SUCCESS;
    lock_acquire(&pools->creation_lock);
    VkResult result =
        atomic_load(slot) ? VK_SUCCESS : create_in_slot(pools, rule, partition, type, level, slot);
    lock_release(&pools->creation_lock);
    *pool = atomic_load(slot);
    return result;
}

VkResult pools_get_default(struct pools *pools, uint32_t type, float priority, struct pool **pool)
{
    return pools_get_partition(pools, 0, type, priority, pool);
}

VkResult pools_get_partition(struct pools *pools, uint32_t partition, uint32_t type, float priority,
                             struct pool **pool)
{
    return get(pools, NULL, partition, type, pools_priority_level(pools, priority), pool);
}

VkResult pools_get_configured(struct pools *pools, const struct config_pool *rule, uint32_t type,
                              float priority, struct pool **pool)
{
    // Block counts are promised for the type as a whole, so a rule that has them is not split by priority.
    bool is_one_pool = rule->priority >= 0 || rule->min_blocks > 0 || rule->max_blocks > 0;
    return get(pools, rule, 0, type, pools_priority_level(pools, is_one_pool ? DEFAULT_PRIORITY : priority),
               pool);
}

static bool matches_type(const struct pools *pools, const struct config_match *match, uint32_t type)
{
    return (match->memory_type == CONFIG_ANY_MEMORY_TYPE || match->memory_type == type) &&
           (memory_type_flags(pools->device->physical, type) & match->property_flags) ==
               match->property_flags;
}

const struct config_pool *pools_find_rule(const struct pools *pools, uint32_t type, uint64_t size)
{
    const struct config *config = pools->device->config;
    for (const struct config_pool *rule = config->pools; rule < config->pools + config->pool_count; rule++)
        if (size >= rule->match.min_size && size <= rule->match.max_size &&
            matches_type(pools, &rule->match, type))
            return rule;
    return NULL;
}

struct pool **pools_list_movable(struct pools *pools, uint32_t *count)
{
    // A pool that is still being made may yet be destroyed.
    lock_acquire(&pools->creation_lock);
    lock_acquire(&pools->allocator->pools_lock);
    size_t capacity = 0;
    for (const struct pool *pool = pools->allocator->pools; pool; pool = pool->next)
        capacity++;
    struct pool **list = host_allocate_array(&pools->device->host, capacity, sizeof(struct pool *));
    *count = 0;
    for (struct pool *pool = pools->allocator->pools; list && pool; pool = pool->next)
        if (pool_traits_of(pool)->kind != POOL_CUSTOM && !pool->settings.linear)
            list[(*count)++] = pool;
    lock_release(&pools->allocator->pools_lock);
    lock_release(&pools->creation_lock);
    return list;
}

void pools_preallocate(struct pools *pools)
{
    const struct config *config = pools->device->config;
    for (const struct config_pool *rule = config->pools; rule < config->pools + config->pool_count; rule++) {
        uint32_t types = 0;
        for (uint32_t type = 0; type < pools->allocator->type_count; type++)
            if (matches_type(pools, &rule->match, type) &&
                unpooled_reason_of_type(pools->device, type) == MAY_BE_POOLED)
                types |= 1U << type;
        struct pool *pool = NULL;
        if (rule->min_blocks > 0 && is_power_of_two(types) &&
            pools_get_configured(pools, rule, log2_floor(types), DEFAULT_PRIORITY, &pool) != VK_SUCCESS)
            log_message(LOG_WARNING, "pool \"%s\": no memory for its min_blocks", rule->name);
    }
}

void pools_finish(struct pools *pools)
{
    while (pools->allocator->pools)
        pools_destroy(pools, pools->allocator->pools);
}
