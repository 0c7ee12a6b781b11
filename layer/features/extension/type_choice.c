#include "layer/features/extension/type_choice.h"

#include "allocator/base/compiler.h"
#include "layer/base/newer_vulkan.h"

#define LOCAL VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
#define VISIBLE VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT
#define CACHED VK_MEMORY_PROPERTY_HOST_CACHED_BIT
#define LAZY VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT

// Types with these need a feature or a special resource, so nobody wants one by accident.
#define SPECIAL                                                                                              \
    (LAZY | VK_MEMORY_PROPERTY_PROTECTED_BIT | VK_MEMORY_PROPERTY_DEVICE_COHERENT_BIT_AMD |                  \
     VK_MEMORY_PROPERTY_DEVICE_UNCACHED_BIT_AMD)

struct wish {
    VkMemoryPropertyFlags with, without;
};

struct preferences {
    VkMemoryPropertyFlags required;
    struct wish first, second;
};

static struct preferences preferences_of(VkMemoryUsageVMA usage, bool used_directly)
{
    switch (usage) {
    case VK_MEMORY_USAGE_DEVICE_VMA:
        return (struct preferences){0, {.with = LOCAL}, {.without = VISIBLE}};
    case VK_MEMORY_USAGE_UPLOAD_VMA:
        // Mappable video memory can be as small as 256 MiB: too scarce for staging.
        return (struct preferences){VISIBLE,
                                    used_directly ? (struct wish){.with = LOCAL}
                                                  : (struct wish){.without = LOCAL},
                                    {.without = CACHED}};
    case VK_MEMORY_USAGE_READBACK_VMA:
        return (struct preferences){VISIBLE, {.with = CACHED}, {.without = LOCAL}};
    case VK_MEMORY_USAGE_TRANSIENT_VMA:
        return (struct preferences){0, {.with = LAZY}, {.with = LOCAL}};
    default:
        return (struct preferences){0};
    }
}

static uint32_t unmet(struct wish wish, VkMemoryPropertyFlags flags)
{
    return count_ones((wish.with & ~flags) | (wish.without & flags));
}

static uint32_t cost_of(VkMemoryPropertyFlags flags, const VkMemoryUsageInfoVMA *usage,
                        const struct preferences *preferences)
{
    return 4 * unmet((struct wish){usage->preferredFlags, usage->avoidedFlags}, flags) +
           2 * unmet(preferences->first, flags) + unmet(preferences->second, flags);
}

struct type_ranking type_ranking_for(const VkPhysicalDeviceMemoryProperties *memory,
                                     const VkMemoryUsageInfoVMA *usage, uint32_t accepted_types,
                                     bool used_directly)
{
    struct preferences preferences = preferences_of(usage->usage, used_directly);
    VkMemoryPropertyFlags required = preferences.required | usage->requiredFlags;
    VkMemoryPropertyFlags asked_for = required | usage->preferredFlags | preferences.first.with;
    uint32_t allowed = accepted_types & (usage->memoryTypeBits ? usage->memoryTypeBits : UINT32_MAX);

    uint32_t ordinary = 0, special = 0;
    for (uint32_t type = 0; type < memory->memoryTypeCount; type++) {
        VkMemoryPropertyFlags flags = memory->memoryTypes[type].propertyFlags;
        bool tile =
            memory->memoryHeaps[memory->memoryTypes[type].heapIndex].flags & MEMORY_HEAP_TILE_MEMORY_BIT;
        if ((allowed >> type & 1) && (flags & required) == required)
            *(tile || (flags & SPECIAL & ~asked_for) ? &special : &ordinary) |= 1U << type;
    }

    struct type_ranking ranking = {0};
    uint32_t costs[VK_MAX_MEMORY_TYPES];
    for (uint32_t left = ordinary ? ordinary : special; left; left &= left - 1) {
        uint32_t type = count_trailing_zeros(left);
        costs[type] = cost_of(memory->memoryTypes[type].propertyFlags, usage, &preferences);
        uint32_t place = ranking.count++;
        for (; place > 0 && costs[ranking.types[place - 1]] > costs[type]; place--)
            ranking.types[place] = ranking.types[place - 1];
        ranking.types[place] = type;
    }
    return ranking;
}
