#include "layer/features/extension/placing.h"

#include "allocator/eviction/victims.h"
#include "allocator/retention.h"
#include "layer/core/memory/placing.h"
#include "layer/features/extension/budgets.h"

static bool has_flag(const struct request *request, VkAllocationCreateFlagsVMA flag)
{
    return ((const VkAllocationCreateInfoVMA *)request->context)->flags & flag;
}

static VkResult place(struct extension *extension, const struct request *request, struct pool *pool,
                      enum own_block own, struct range **range)
{
    if (!has_flag(request, VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA))
        return place_in_pool(extension->core, request, pool, own, range);
    // The budget costs a driver call, and matters only if the pool must grow.
    struct request bounded = *request;
    bounded.placement.never_grow = true;
    VkResult result = place_in_pool(extension->core, &bounded, pool, own, range);
    uint64_t room = is_shortage(result) ? budgets_room(extension, pool->settings.type) : 0;
    if (room == 0)
        return result;
    bounded.placement = request->placement;
    bounded.placement.largest_block = room;
    return place_in_pool(extension->core, &bounded, pool,
                         request->info.allocationSize <= room ? own : OWN_BLOCK_NONE, range);
}

static VkResult place_by_evicting(struct extension *extension, const struct request *request,
                                  struct pool *pool, enum own_block own, struct range **range)
{
    struct evictor *evictor = &extension->lost.evictor;
    uint64_t size = request->placement.size;
    bool shares = request_may_share(request, pool) && pool_span(pool, size) <= pool->settings.block_size;
    VkResult result =
        shares ? victims_replace(evictor, pool, &request->placement, range) : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (!is_shortage(result) || request->placement.never_grow || (!shares && own == OWN_BLOCK_NONE))
        return result;
    result = victims_empty_blocks(evictor, pool, size, !shares);
    if (result != VK_SUCCESS)
        return result;
    // Empty blocks that are kept for later count against the budget.
    if (has_flag(request, VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA))
        allocator_release_empty_blocks(&extension->core->allocator);
    return place(extension, request, pool, own, range);
}

VkResult place_with_options(struct core *core, const struct request *request, struct pool *pool,
                            enum own_block own, struct range **range)
{
    struct extension *extension = extension_from(core->device->handle);
    VkResult result = place(extension, request, pool, own, range);
    if (is_shortage(result) && has_flag(request, VK_ALLOCATION_CREATE_CAN_MAKE_OTHERS_LOST_BIT_VMA))
        result = place_by_evicting(extension, request, pool, own, range);
    return result;
}
