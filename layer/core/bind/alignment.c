#include "layer/core/bind/alignment.h"

#include "layer/core/bind/probe.h"

// Giving every allocation whole pages of a granularity up to this costs no more than the driver alone would.
#define CHEAP_GRANULARITY (4 * KIB)

// No known driver asks more of an image's plane.
#define PLANE_ALIGNMENT (256 * KIB)

static uint64_t granularity(const struct alignments *alignments)
{
    return power_of_two_ceiling(alignments->device->physical->properties.limits.bufferImageGranularity);
}

void alignments_init(struct alignments *alignments, const struct device *device, struct allocator *allocator)
{
    alignments->device = device;
    alignments->allocator = allocator;
    alignments->sparse = device->capabilities.pools ? probe_sparse_buffer_alignment(device) : 0;
    uint64_t page = granularity(alignments);
    for (uint32_t type = 0; type < VK_MAX_MEMORY_TYPES; type++) {
        RELAXED_STORE(alignments->ceilings[type],
                      max_u64(POOL_MIN_CEILING, page <= CHEAP_GRANULARITY ? page : 0));
    }
    RELAXED_STORE(alignments->largest_non_linear, page > POOL_MIN_CEILING ? page : 0);
    // Under a limit, there may be no room to put a wrong guess right.
    for (uint32_t type = 0; type < allocator->type_count; type++)
        if (allocator_budget(allocator, type)->limit != UINT64_MAX)
            RELAXED_STORE(alignments->is_cautious, true);
}

uint64_t alignments_needed(const struct alignments *alignments, const struct needs *needs)
{
    uint64_t alignment = power_of_two_ceiling(needs->driver.alignment);
    if (!needs->non_linear)
        return alignment;
    // A plane and the image that aliases it may differ in alignment, but must come to the same place.
    return max_u64(alignment, max_u64(granularity(alignments), needs->shares_plane ? PLANE_ALIGNMENT : 0));
}

static void raise_ceiling(struct alignments *alignments, uint32_t type, uint64_t alignment)
{
    lock_acquire(&alignments->lock);
    if (atomic_load(&alignments->ceilings[type]) < alignment) {
        pools_raise_ceiling(alignments->allocator, type, alignment);
        atomic_store(&alignments->ceilings[type], alignment);
    }
    lock_release(&alignments->lock);
}

static void learn(struct alignments *alignments, const struct needs *needs)
{
    uint64_t alignment = alignments_needed(alignments, needs);
    if (alignment <= POOL_MIN_CEILING)
        return;
    if (needs->non_linear) {
        uint64_t known = RELAXED_LOAD(alignments->largest_non_linear);
        while (known < alignment &&
               !atomic_compare_exchange_weak(&alignments->largest_non_linear, &known, alignment))
            continue;
        return;
    }
    if (alignment == alignments->sparse)
        return;
    for (uint32_t types = needs->driver.memoryTypeBits; types; types &= types - 1) {
        uint32_t type = count_trailing_zeros(types);
        if (atomic_load(&alignments->ceilings[type]) < alignment)
            raise_ceiling(alignments, type, alignment);
    }
}

VkResult alignments_for_pool(struct alignments *alignments, struct pool_settings *settings)
{
    if (!atomic_load(&alignments->probed)) {
        struct needs found[PROBE_COUNT] = {0};
        VkResult result = probe_alignments(alignments->device, found);
        if (result != VK_SUCCESS)
            return result;
        for (size_t i = 0; i < PROBE_COUNT; i++)
            learn(alignments, &found[i]);
        atomic_store(&alignments->probed, true);
    }
    settings->ceiling = atomic_load(&alignments->ceilings[settings->type]);
    settings->large_alignment = alignments->sparse;
    return VK_SUCCESS;
}

void alignments_catch_up(struct alignments *alignments, uint32_t type)
{
    lock_acquire(&alignments->lock);
    pools_raise_ceiling(alignments->allocator, type, atomic_load(&alignments->ceilings[type]));
    lock_release(&alignments->lock);
}

// Threads share the table, so it is written only where the guess would be wrong.
static void hint(struct alignments *alignments, uint64_t size, uint64_t alignment)
{
    // A resource's size says little by being round, unless it is large: some programs span a heap with a
    // buffer.
    alignment =
        max_u64(alignment, alignments_for_heap(alignments, size, min_u64(lowest_set_bit(size), size / 16)));
    if (alignments_guess(alignments, size) != alignment)
        RELAXED_STORE(alignments->hints[alignments_hint_index(size)],
                      size << ALIGNMENT_LOG2_BITS | log2_floor(alignment | 1));
}

// A pool's rule aligns S bytes for no resource that needs more than S, so a linear resource is never reported
// smaller than its alignment. That is within what maintenance4 allows.
uint64_t alignments_reported_size(const struct alignments *alignments, const struct needs *needs)
{
    const VkMemoryRequirements *driver = &needs->driver;
    if (needs->non_linear || needs->external || !alignments->device->capabilities.pools ||
        driver->size == 0 || driver->size > POOL_MAX_SIZE)
        return driver->size;
    uint64_t size = max_u64(driver->size, driver->alignment);
    return needs->paged && driver->size >= alignments->least_paged_size ? align_up(size, alignments->page)
                                                                        : size;
}

uint64_t alignments_report(struct alignments *alignments, const struct needs *needs)
{
    const VkMemoryRequirements *driver = &needs->driver;
    if (!alignments->device->capabilities.pools)
        return driver->size;
    learn(alignments, needs);
    if (driver->size == 0 || driver->size > POOL_MAX_SIZE)
        return driver->size;

    uint64_t size = alignments_reported_size(alignments, needs);
    uint64_t alignment = needs->non_linear || needs->external ? alignments_needed(alignments, needs) : 0;
    alignment = alignment > POOL_MIN_QUANTUM ? alignment : 0;
    hint(alignments, size, alignment);
    // Many programs round the size up before they allocate.
    if (alignment && size % alignment != 0)
        hint(alignments, align_up(size, alignment), alignment);
    return size;
}
