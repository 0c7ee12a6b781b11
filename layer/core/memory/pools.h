// The device's pools: which there are, and their settings. Each is made when it is first needed.
#pragma once

#include "allocator/pool.h"
#include "layer/core/bind/alignment.h"

// Priorities are rounded to quarters, so that they cannot scatter allocations over many pools.
#define PRIORITY_LEVELS 5
#define DEFAULT_PRIORITY 0.5F
#define DEFAULT_PRIORITY_LEVEL (PRIORITY_LEVELS / 2)

enum pool_kind {
    POOL_DEFAULT,
    POOL_CONFIGURED,
    POOL_CUSTOM,
};

// A part above may keep kinds of allocation in separate default pools. The core itself uses the first and the
// last.
#define POOL_PARTITIONS 4
// For when the driver allows few more allocations. Its blocks may exceed block_size.
#define POOL_PARTITION_LARGE_BLOCKS (POOL_PARTITIONS - 1)
#define POOL_NAME_SIZE 64

struct pool_traits {
    enum pool_kind kind;
    uint32_t partition;
    uint64_t handle;           // of a custom pool
    char name[POOL_NAME_SIZE]; // empty for a default pool
    const void *block_chain;
    float priority;
};

struct pools {
    const struct device *device;
    struct allocator *allocator;
    struct alignments *alignments;
    struct lock creation_lock;
    // The first partition's pools, once they exist, if a plain request needs nothing else: see quick_path.c.
    _Atomic(struct pool *) shortcuts[VK_MAX_MEMORY_TYPES][PRIORITY_LEVELS];
    _Atomic(struct pool *) defaults[POOL_PARTITIONS][VK_MAX_MEMORY_TYPES][PRIORITY_LEVELS];
    _Atomic(struct pool *) configured[CONFIG_MAX_POOLS][VK_MAX_MEMORY_TYPES][PRIORITY_LEVELS];
};

// Preallocates for the config's rules that match only one type. A failure is a warning, and is tried again.
void pools_preallocate(struct pools *pools);
void pools_finish(struct pools *pools);

// What every pool of the type needs. The first call probes the driver's alignments.
VkResult pools_base_settings(struct pools *pools, uint32_t type, struct pool_settings *settings);
// Raises the quantum, and with it the settings that must not be smaller. `alignment` is 0 or a power of two.
void pools_require_alignment(struct pool_settings *settings, uint64_t alignment);

// Copies `traits`.
VkResult pools_create(struct pools *pools, const struct pool_settings *settings,
                      const struct pool_traits *traits, struct pool **pool);
void pools_destroy(struct pools *pools, struct pool *pool);

VkResult pools_get_default(struct pools *pools, uint32_t type, float priority, struct pool **pool);
// In the partitions between those two, allocations own whole pages: see `page` in alignment.h.
VkResult pools_get_partition(struct pools *pools, uint32_t partition, uint32_t type, float priority,
                             struct pool **pool);

// The first rule of the config that matches, or NULL.
const struct config_pool *pools_find_rule(const struct pools *pools, uint32_t type, uint64_t size);
VkResult pools_get_configured(struct pools *pools, const struct config_pool *rule, uint32_t type,
                              float priority, struct pool **pool);

// The default and configured pools that are not linear. The caller releases the array; NULL if the host is
// out of memory.
struct pool **pools_list_movable(struct pools *pools, uint32_t *count);

static inline uint32_t pools_priority_level(const struct pools *pools, float priority)
{
    if (!pools->device->capabilities.priorities || !(priority >= 0 && priority <= 1))
        priority = DEFAULT_PRIORITY;
    // Counted in eighths and halved, which rounds to the nearest quarter.
    return ((uint32_t)(priority * 2 * (PRIORITY_LEVELS - 1)) + 1) / 2;
}

static inline const struct pool_traits *pool_traits_of(const struct pool *pool)
{
    return pool->settings.owner;
}
