// The device's pools: which there are, and their settings. Each is made when it is first needed.
#pragma once

#include "allocator/pool.h"
#include "layer/base/config/config.h"
#include "vk_vma_layer.h"

// Priorities are rounded to quarters, so that they cannot scatter allocations over many pools.
#define PRIORITY_LEVELS 5

struct device;

enum pool_kind {
    POOL_DEFAULT,
    POOL_CONFIGURED,
    POOL_CUSTOM,
};

// auto_defragment splits a default pool by what can move.
enum pool_apart {
    APART_NOT,
    APART_MOVABLE,
    APART_MAPPED,
    APART_COUNT,
};

struct pool_traits {
    enum pool_kind kind;
    enum pool_apart apart;
    VkMemoryPoolVMA handle;                      // of a custom pool
    char name[VK_MAX_MEMORY_POOL_NAME_SIZE_VMA]; // empty for a default pool
    const void *block_chain;
    float priority;
};

struct pools {
    struct lock creation_lock;
    _Atomic(struct pool *) defaults[APART_COUNT][VK_MAX_MEMORY_TYPES][PRIORITY_LEVELS];
    _Atomic(struct pool *) configured[CONFIG_MAX_POOLS][VK_MAX_MEMORY_TYPES][PRIORITY_LEVELS];
};

// Preallocates for the config's rules that match only one type. A failure is a warning, and is tried again.
void pools_start(struct device *device);
void pools_finish(struct device *device);

// What every pool of the type needs. The first call probes the driver's alignments.
VkResult pools_base_settings(struct device *device, uint32_t type, struct pool_settings *settings);
// Raises the quantum, and with it the settings that must not be smaller. `alignment` is 0 or a power of two.
void pools_require_alignment(struct pool_settings *settings, uint64_t alignment);

// Copies `traits`.
VkResult pools_create(struct device *device, const struct pool_settings *settings,
                      const struct pool_traits *traits, struct pool **pool);
void pools_destroy(struct device *device, struct pool *pool);

VkResult pools_get_default(struct device *device, uint32_t type, float priority, struct pool **pool);
VkResult pools_get_apart(struct device *device, enum pool_apart apart, uint32_t type, float priority,
                         struct pool **pool);

// The first rule of the config that matches, or NULL.
const struct config_pool *pools_find_rule(const struct device *device, uint32_t type, uint64_t size);
VkResult pools_get_configured(struct device *device, const struct config_pool *rule, uint32_t type,
                              float priority, struct pool **pool);

// The default and configured pools that are not linear. The caller releases the array; NULL if the host is
// out of memory.
struct pool **pools_list_movable(struct device *device, uint32_t *count);

static inline const struct pool_traits *pool_traits_of(const struct pool *pool)
{
    return pool->settings.owner;
}
