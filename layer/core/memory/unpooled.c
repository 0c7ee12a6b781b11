#include "layer/core/memory/unpooled.h"

#include "allocator/base/bits.h"

const char *unpooled_reason_name(enum unpooled_reason reason)
{
    static const char *const names[UNPOOLED_REASON_COUNT] = {
        [UNPOOLED_DEDICATED] = "dedicated",
        [UNPOOLED_EXTERNAL] = "external",
        [UNPOOLED_CAPTURE_REPLAY] = "capture_replay",
        [UNPOOLED_LAZILY_ALLOCATED] = "lazily_allocated",
        [UNPOOLED_PROTECTED] = "protected",
        [UNPOOLED_TILE_MEMORY] = "tile_memory",
        [UNPOOLED_DEVICE_MASK] = "device_mask",
        [UNPOOLED_UNKNOWN_STRUCTURE] = "unknown_structure",
        [UNPOOLED_UNKNOWN_FLAG] = "unknown_flag",
        [UNPOOLED_PLACED_MAP] = "placed_map",
        [UNPOOLED_POOLING_OFF] = "pooling_off",
        [UNPOOLED_ZERO_INITIALIZED] = "zero_initialized",
        [UNPOOLED_LARGE] = "large",
        [UNPOOLED_NO_BLOCK] = "no_block",
        [UNPOOLED_TIGHT_HEAP] = "tight_heap",
    };
    return names[reason];
}

enum unpooled_reason unpooled_reason_of_type(const struct device *device, uint32_t type)
{
    const struct physical_device *physical = device->physical;
    VkMemoryPropertyFlags flags = memory_type_flags(physical, type);
    if (!device->capabilities.pools)
        return UNPOOLED_POOLING_OFF;
    if (flags & VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT)
        return UNPOOLED_LAZILY_ALLOCATED;
    if (flags & VK_MEMORY_PROPERTY_PROTECTED_BIT)
        return UNPOOLED_PROTECTED;
    if (physical->memory.memoryHeaps[memory_type_heap(physical, type)].flags & MEMORY_HEAP_TILE_MEMORY_BIT)
        return UNPOOLED_TILE_MEMORY;
    if (flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT && device->capabilities.placed_maps)
        return UNPOOLED_PLACED_MAP;
    return MAY_BE_POOLED;
}

const char *unpooled_dedication_obstacle(const struct device *device)
{
    if (!device->capabilities.pools)
        return "the program's memory is not pooled";
    if (!device->capabilities.dedication)
        return "the program uses Vulkan 1.0 without " VK_KHR_DEDICATED_ALLOCATION_EXTENSION_NAME;
    // Most resources would get a driver allocation of their own.
    if (device->config->block_size < MIB)
        return "block_size is under 1 MiB";
    return NULL;
}
