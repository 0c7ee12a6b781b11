#include "layer/core/bind/alignment.h"

#include "layer/core/bind/probe.h"

static uint64_t granularity(const struct alignments *alignments)
{
    return power_of_two_ceiling(alignments->device->physical->properties.limits.bufferImageGranularity);
}

void alignments_init(struct alignments *alignments, const struct device *device, struct allocator *allocator)
{
    alignments->device = device;
    alignments->allocator = allocator;
    for (uint32_t type = 0; type < VK_MAX_MEMORY_TYPES; type++) {
        RELAXED_STORE(alignments->ceilings[type], max_u64(POOL_MIN_CEILING, granularity(alignments)));
        RELAXED_STORE(alignments->latest_types[type], UINT32_MAX);
    }
}

VkResult alignments_commit(struct alignments *alignments, uint32_t type, uint64_t *ceiling)
{
    if (!atomic_load(&alignments->probed)) {
        VkMemoryRequirements found[PROBE_COUNT] = {0};
        VkResult result = probe_alignments(alignments->device, found);
        if (result != VK_SUCCESS)
            return result;
        for (size_t i = 0; i < PROBE_COUNT; i++)
            alignments_report(alignments, &(struct needs){.driver = found[i]});
        atomic_store(&alignments->probed, true);
    }
    lock_acquire(&alignments->lock);
    *ceiling = atomic_load(&alignments->ceilings[type]);
    if (!atomic_load(&alignments->first_ceilings[type]))
        atomic_store(&alignments->first_ceilings[type], *ceiling);
    lock_release(&alignments->lock);
    return VK_SUCCESS;
}

void alignments_catch_up(struct alignments *alignments, uint32_t type)
{
    lock_acquire(&alignments->lock);
    pools_raise_ceiling(alignments->allocator, type, atomic_load(&alignments->ceilings[type]));
    lock_release(&alignments->lock);
}

static void raise_ceiling(struct alignments *alignments, uint32_t type, uint64_t alignment,
                          bool only_if_uncommitted)
{
    lock_acquire(&alignments->lock);
    bool committed = atomic_load(&alignments->first_ceilings[type]) != 0;
    if (atomic_load(&alignments->ceilings[type]) < alignment && !(committed && only_if_uncommitted)) {
        pools_raise_ceiling(alignments->allocator, type, alignment);
        atomic_store(&alignments->ceilings[type], alignment);
    }
    lock_release(&alignments->lock);
}

// Returns how far the resource may have to be shifted.
static uint64_t learn(struct alignments *alignments, const struct needs *needs)
{
    uint64_t alignment = power_of_two_ceiling(needs->driver.alignment);
    uint64_t shift = 0;
    for (uint32_t types = needs->driver.memoryTypeBits; types; types &= types - 1) {
        uint32_t type = (uint32_t)__builtin_ctz(types);
        // An image that is padded anyway is no reason to spread all later allocations out.
        bool is_padded = needs->shiftable && atomic_load(&alignments->first_ceilings[type]);
        if (!is_padded && atomic_load(&alignments->ceilings[type]) < alignment)
            raise_ceiling(alignments, type, alignment, needs->shiftable);
        uint64_t first_ceiling = atomic_load(&alignments->first_ceilings[type]);
        if (needs->shiftable && first_ceiling && first_ceiling < alignment)
            shift = max_u64(shift, alignment - first_ceiling);
    }
    return shift;
}

uint64_t alignments_report(struct alignments *alignments, const struct needs *needs)
{
    const VkMemoryRequirements *driver = &needs->driver;
    if (!alignments->device->capabilities.pools)
        return driver->size;
    // The probe's own resources say nothing of the program's.
    if (alignments->device->config->overflow_to_host && needs->kind)
        for (uint32_t types = driver->memoryTypeBits; types; types &= types - 1)
            RELAXED_STORE(alignments->latest_types[__builtin_ctz(types)], driver->memoryTypeBits);

    uint64_t shift = driver->alignment > POOL_MIN_CEILING ? learn(alignments, needs) : 0;
    if (needs->keeps_size || driver->size == 0 || driver->size > POOL_MAX_SIZE)
        return driver->size;
    if (needs->paged && driver->size >= alignments->least_paged_size)
        return align_up(max_u64(driver->size, driver->alignment), alignments->page);
    uint64_t least = max_u64(driver->alignment, needs->non_linear ? granularity(alignments) : 0);
    return max_u64(driver->size + shift, least);
}

uint32_t alignments_likely_types(const struct alignments *alignments, uint32_t type)
{
    return RELAXED_LOAD(alignments->latest_types[type]);
}
