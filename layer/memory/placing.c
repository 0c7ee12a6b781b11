#include "layer/memory/placing.h"

#include "allocator/eviction/victims.h"
#include "allocator/retention.h"
#include "layer/device.h"
#include "layer/extension/options.h"

static bool can_share(const struct pool *pool, uint64_t size)
{
    return size > 0 && size <= pool_largest_size(pool);
}

static VkResult allocate_shared(struct pool *pool, const struct pool_request *placement, struct range **range)
{
    if (!can_share(pool, placement->size))
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    bool is_plain = !placement->alignment && !placement->internal;
    *range = is_plain ? pool_allocate_quickly(pool, placement->size) : NULL;
    return *range ? VK_SUCCESS : pool_allocate(pool, placement, range);
}

VkResult memory_find_place(struct pool *pool, const struct pool_request *placement, struct range **range)
{
    VkResult result = allocate_shared(pool, placement, range);
    if (is_shortage(result) && !placement->never_grow)
        result = pool_allocate_sole(pool, placement->size, NULL, range);
    return result;
}

static VkResult allocate_untouched(struct device *device, struct pool *pool, const struct request *request,
                                   VkUntouchedReasonVMA reason, struct range **range)
{
    if (!handles_reserve(device))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkMemoryAllocateInfo info = request->info;
    struct chain_copy chains[2];
    info.pNext = options_strip(info.pNext, VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA, &chains[0]);
    if (request->hides_dedication)
        info.pNext = options_strip(info.pNext, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, &chains[1]);
    info.memoryTypeIndex = pool->settings.type;
    struct untouched_order order = {.info = &info, .callbacks = request->callbacks, .reason = reason};
    VkResult result = pool_allocate_sole(pool, info.allocationSize, &order, range);
    if (result != VK_SUCCESS) {
        handles_cancel(&device->handles);
        return result;
    }
    set_mark(*range, MARK_UNTOUCHED | MARK_SETTLED);
    handles_publish(&device->handles, *range);
    atomic_fetch_add(&device->allocations.untouched[reason], 1);
    return VK_SUCCESS;
}

static bool may_have_own_block(struct device *device, const struct request *request, const struct pool *pool)
{
    return !request->placement.never_grow &&
           (!request_has(request, VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA) ||
            request->info.allocationSize <= budgets_room(device, pool->settings.type));
}

static bool may_share(const struct request *request, const struct pool *pool)
{
    return request->reason == MAY_BE_POOLED &&
           !request_has(request, VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA) &&
           can_share(pool, request->placement.size);
}

static VkResult share(struct device *device, const struct request *request, struct pool *pool,
                      struct range **range)
{
    if (!request_has(request, VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA))
        return allocate_shared(pool, &request->placement, range);
    // The budget costs a driver call, and matters only if the pool must grow.
    struct pool_request placement = request->placement;
    placement.never_grow = true;
    VkResult result = allocate_shared(pool, &placement, range);
    if (!is_shortage(result))
        return result;
    placement = request->placement;
    placement.largest_block = budgets_room(device, pool->settings.type);
    return placement.largest_block > 0 ? allocate_shared(pool, &placement, range) : result;
}

static VkResult place(struct device *device, const struct request *request, struct pool *pool,
                      enum own_block own, struct range **range)
{
    VkResult result =
        may_share(request, pool) ? share(device, request, pool, range) : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (!is_shortage(result) || own == OWN_BLOCK_NONE || !may_have_own_block(device, request, pool))
        return result;
    if (own == OWN_BLOCK_SOLE) {
        struct untouched_order order = {.dedication = request->dedication};
        return pool_allocate_sole(
            pool, order.dedication ? request->info.allocationSize : request->placement.size, &order, range);
    }
    VkUntouchedReasonVMA reason = request->reason;
    if (reason == MAY_BE_POOLED)
        reason = may_share(request, pool) ? VK_UNTOUCHED_REASON_NO_BLOCK_VMA : VK_UNTOUCHED_REASON_LARGE_VMA;
    return allocate_untouched(device, pool, request, reason, range);
}

static VkResult place_by_evicting(struct device *device, const struct request *request, struct pool *pool,
                                  enum own_block own, struct range **range)
{
    struct evictor *evictor = &device->lost.evictor;
    uint64_t size = request->placement.size;
    bool shares = may_share(request, pool) && pool_span(pool, size) <= pool->settings.block_size;
    VkResult result =
        shares ? victims_replace(evictor, pool, &request->placement, range) : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (!is_shortage(result) || request->placement.never_grow || (!shares && own == OWN_BLOCK_NONE))
        return result;
    result = victims_empty_blocks(evictor, pool, size, !shares);
    if (result != VK_SUCCESS)
        return result;
    // Empty blocks that are kept for later count against the budget.
    if (request_has(request, VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA))
        allocator_release_empty_blocks(&device->allocator);
    return place(device, request, pool, own, range);
}

VkResult allocate_in_pool(struct device *device, const struct request *request, struct pool *pool,
                          enum own_block own, struct range **range)
{
    VkResult result = place(device, request, pool, own, range);
    if (is_shortage(result) && request_has(request, VK_ALLOCATION_CREATE_CAN_MAKE_OTHERS_LOST_BIT_VMA))
        result = place_by_evicting(device, request, pool, own, range);
    return result;
}
