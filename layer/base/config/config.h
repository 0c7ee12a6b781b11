// The settings in force for one Vulkan instance. Plain data: it is copied by assignment and needs no freeing.
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include <vulkan/vulkan_core.h>

#include "layer/base/log.h"
#include "layer/base/platform.h"

#define CONFIG_MAX_POOLS 32
#define CONFIG_MAX_GPUS 256
#define CONFIG_NAME_MAX 64
#define CONFIG_VALUE_MAX PLATFORM_PATH_MAX
#define CONFIG_ANY_MEMORY_TYPE UINT32_MAX

// Bytes, or a share of the heap. Both zero: no limit.
struct config_limit {
    uint64_t bytes;
    double percent;
};

static inline bool config_limit_is_set(const struct config_limit *limit)
{
    return limit->bytes > 0 || limit->percent > 0;
}

struct config_heap_limits {
    struct config_limit by_index[VK_MAX_MEMORY_HEAPS]; // beats the two below
    struct config_limit device_local;
    struct config_limit host;
    struct config_limit vram; // on the sum of the device-local heaps, besides each one's own
};

// The allocations that fail on purpose. All zero: none.
struct config_failures {
    uint64_t first, last; // inclusive, and counted from 1
    double percent;
    uint64_t seed;
};

struct config_match {
    uint64_t min_size;
    uint64_t max_size;                    // inclusive; UINT64_MAX by default
    uint32_t memory_type;                 // or CONFIG_ANY_MEMORY_TYPE
    VkMemoryPropertyFlags property_flags; // the memory type has all of them
};

// A rule makes one pool for each memory type that it matches.
struct config_pool {
    char name[CONFIG_NAME_MAX];
    struct config_match match;
    uint64_t block_size; // 0: blocks grow, as in a default pool
    uint32_t min_blocks;
    uint32_t max_blocks;    // 0: no limit
    uint64_t min_alignment; // 0 or a power of two
    float priority;         // negative: the allocation's own
    bool linear;
    bool fail_when_full; // otherwise the default pool serves
};

struct config {
    uint64_t block_size;
    struct config_heap_limits heap_limits;
    bool limit_mode_is_report;
    struct config_failures fail_allocation;
    char stats_file[PLATFORM_PATH_MAX]; // empty for none; %p and %e are not yet expanded
    enum log_level log_level;
    bool zero_memory;
    bool overflow_to_host;
    uint32_t frames_in_use;
    uint64_t guard_margin;
    bool fill_patterns;
    bool report_leaks;
    bool track_resources;
    bool track_stacks;
    bool take_over;
    bool auto_defragment;
    bool monitor;
    uint32_t pool_count;
    struct config_pool pools[CONFIG_MAX_POOLS];
    bool depends_on_gpu; // a section for this program names a GPU
};

struct config_gpu {
    const char *name;
    uint32_t index; // in vkEnumeratePhysicalDevices
};

// Reads defaults, file, program section, layer settings and environment. On failure it has logged the cause,
// and returns VK_ERROR_INITIALIZATION_FAILED or VK_ERROR_OUT_OF_HOST_MEMORY.
VkResult config_load_for_instance(const VkInstanceCreateInfo *info, struct config *config);
// The same with the sections for one GPU. It does not repeat the warnings.
VkResult config_load_for_gpu(const VkInstanceCreateInfo *info, const struct config_gpu *gpu,
                             struct config *config);

// A heap's own limit, whatever `vram` is: never more than its size. UINT64_MAX if it has none.
uint64_t config_heap_limit(const struct config *config, uint32_t heap_index, const VkMemoryHeap *heap);
