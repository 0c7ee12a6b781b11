#include "layer/core/memory/relocation.h"

#include "layer/core/memory/placing.h"

static void stop_discounting(struct core *core, struct pool *pool, uint64_t size)
{
    atomic_fetch_sub(&pool->destination_bytes, size);
    allocator_defer(&core->allocator, DEFERRED_RECORD_PEAKS);
}

VkResult relocation_reserve(struct core *core, const struct range *range, struct pool *pool,
                            uint64_t alignment, struct range **place)
{
    struct pool_request placement = {
        .size = range->size,
        .alignment = max_u64(alignment, UINT64_C(1) << RELAXED_LOAD(range->alignment_log2)),
        .internal = true,
    };
    // A map of the peak may be due, and must not show both places.
    allocator_run_deferred(&core->allocator);
    atomic_fetch_add(&pool->destination_bytes, placement.size);
    VkResult result = memory_find_place(pool, &placement, place);
    if (result != VK_SUCCESS)
        stop_discounting(core, pool, placement.size);
    return result;
}

void relocation_release(struct core *core, struct pool *pool, struct range *place)
{
    uint64_t size = place->size;
    pool_free(&core->allocator, place, NULL);
    stop_discounting(core, pool, size);
}
