#include "layer/core/memory/placing.h"

#include "layer/base/chain.h"

static bool can_share(const struct pool *pool, uint64_t size)
{
    return size > 0 && size <= pool_largest_size(pool);
}

static VkResult allocate_shared(struct pool *pool, const struct pool_request *placement, struct range **range)
{
    if (!can_share(pool, placement->size))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    *range = placement->internal ? NULL
                                 : pool_allocate_quickly(pool, placement->size, placement->alignment,
                                                         placement->ignores_ceiling);
    return *range ? VK_SUCCESS : pool_allocate(pool, placement, range);
}

VkResult memory_find_place(struct pool *pool, const struct pool_request *placement, struct range **range)
{
    VkResult result = allocate_shared(pool, placement, range);
    if (is_shortage(result) && !placement->never_grow)
        result = pool_allocate_sole(pool, placement->size, NULL, range);
    return result;
}

// A structure behind one that the layer does not know has to stay. False if the host is out of memory.
static bool hide(struct scratch *scratch, const struct host_memory *host, const void **chain,
                 VkStructureType type)
{
    const VkBaseInStructure *unwanted = chain_find(*chain, type);
    return !unwanted || !chain_can_copy(*chain, unwanted) ||
           chain_copy(scratch, host, chain, unwanted, unwanted->pNext);
}

static VkResult allocate_unpooled(struct core *core, struct pool *pool, const struct request *request,
                                  enum unpooled_reason reason, struct range **range)
{
    if (!handles_reserve(&core->handles))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkMemoryAllocateInfo info = request->info;
    struct scratch copies[2];
    copies[0].heap = copies[1].heap = NULL;
    bool copied = (!request->callers_structure ||
                   hide(&copies[0], core->host, &info.pNext, request->callers_structure)) &&
                  (!request->hides_dedication || hide(&copies[1], core->host, &info.pNext,
                                                      VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO));
    info.memoryTypeIndex = pool->settings.type;
    struct block_order order = {.info = &info, .callbacks = request->callbacks, .reason = reason};
    VkResult result =
        copied ? pool_allocate_sole(pool, info.allocationSize, &order, range) : VK_ERROR_OUT_OF_HOST_MEMORY;
    scratch_release(&copies[0], core->host);
    scratch_release(&copies[1], core->host);
    if (result != VK_SUCCESS) {
        handles_cancel(&core->handles);
        return result;
    }
    set_mark(*range, MARK_UNPOOLED | MARK_SETTLED);
    handles_publish(&core->handles, *range);
    atomic_fetch_add(&core->allocations.unpooled[reason], 1);
    return VK_SUCCESS;
}

bool request_may_share(const struct request *request, const struct pool *pool)
{
    return request->reason == MAY_BE_POOLED && !request->dedicated &&
           can_share(pool, request->placement.size);
}

VkResult place_in_pool(struct core *core, const struct request *request, struct pool *pool,
                       enum own_block own, struct range **range)
{
    VkResult result = request_may_share(request, pool) ? allocate_shared(pool, &request->placement, range)
                                                       : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (!is_shortage(result) || own == OWN_BLOCK_NONE || request->placement.never_grow)
        return result;
    if (own == OWN_BLOCK_SOLE) {
        struct block_order order = {.dedication = request->dedication};
        return pool_allocate_sole(
            pool, order.dedication ? request->info.allocationSize : request->placement.size, &order, range);
    }
    enum unpooled_reason reason = request->reason;
    if (reason == MAY_BE_POOLED)
        reason = request_may_share(request, pool) ? UNPOOLED_NO_BLOCK : UNPOOLED_LARGE;
    return allocate_unpooled(core, pool, request, reason, range);
}

bool memory_take_place_of(struct core *core, struct range *range, struct range *place)
{
    if (lane_take_place_of(range, place))
        return true;
    lock_acquire(&core->background_move);
    bool taken = lane_take_place_of(range, place);
    lock_release(&core->background_move);
    return taken;
}
