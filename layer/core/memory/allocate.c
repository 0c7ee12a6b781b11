#include "layer/core/memory/allocate.h"

#include "layer/base/chain.h"
#include "layer/core/memory/contents.h"
#include "layer/core/memory/free.h"
#include "layer/core/memory/pressure.h"
#include "layer/core/memory/shortage.h"

// A pool with bounds keeps to them, unless it is told to dedicate.
static VkResult allocate_in_named_pool(struct core *core, const struct request *request, struct pool *pool,
                                       struct range **range)
{
    bool unbounded = !pool->settings.fixed_block_size && pool->settings.max_blocks == 0;
    bool may_be_sole = unbounded || request->dedicated;
    return allocate_in_pool(core, request, pool, may_be_sole ? OWN_BLOCK_SOLE : OWN_BLOCK_NONE, range);
}

static bool allows_quick_path(const struct core *core)
{
    FOR_EACH_OBSERVER (observer, &core->observers)
        if ((observer->allocated && !observer->allows_quick_path) || observer->refuses)
            return false;
    return core->config->pool_count == 0 && !contents_are_treated(core->config);
}

static VkResult allocate_in_hole(struct core *core, struct request request, struct pool *pool,
                                 struct range **range)
{
    request.placement.never_grow = true;
    return core->overrides.place(core, &request, pool, OWN_BLOCK_NONE, range);
}

static VkResult allocate_on_tight_heap(struct core *core, struct request request, struct pool *pool,
                                       struct range **range)
{
    VkResult result = allocate_in_hole(core, request, pool, range);
    request.reason = UNPOOLED_TIGHT_HEAP;
    return is_shortage(result) ? allocate_in_pool(core, &request, pool, OWN_BLOCK_UNPOOLED, range) : result;
}

// Not even a small block_size may use up the count.
static VkResult allocate_in_large_blocks(struct core *core, const struct request *request, struct pool *pool,
                                         enum own_block own, struct range **range)
{
    VkResult result = allocate_in_hole(core, *request, pool, range);
    if (!is_shortage(result))
        return result;
    result = pools_get_partition(&core->pools, POOL_PARTITION_LARGE_BLOCKS, pool->settings.type,
                                 request->priority, &pool);
    return result == VK_SUCCESS ? allocate_in_pool(core, request, pool, own, range) : result;
}

static VkResult allocate_by_default(struct core *core, const struct request *request, uint32_t type,
                                    struct range **range)
{
    struct pool *pool = NULL;
    VkResult result = pools_get_default(&core->pools, type, request->priority, &pool);
    if (result != VK_SUCCESS)
        return result;
    if (request->reason != MAY_BE_POOLED)
        return allocate_in_pool(core, request, pool, OWN_BLOCK_UNPOOLED, range);

    bool has_spilled = type != request->info.memoryTypeIndex;
    _Atomic(struct pool *) *shortcut =
        &core->pools.shortcuts[type][pools_priority_level(&core->pools, request->priority)];
    // A spill does not show that a request for this type could be pooled.
    if (!RELAXED_LOAD(*shortcut) && !has_spilled && allows_quick_path(core))
        atomic_store(shortcut, pool);

    // Memory that has spilled keeps a handle of ours, so that it can still come back.
    bool keeps_handle =
        request->info_is_unfit || has_spilled || request->needs_own_handle || request->dedicated;
    enum own_block own = keeps_handle ? OWN_BLOCK_SOLE : OWN_BLOCK_UNPOOLED;
    if (!request->keeps_pool && !request->placement.never_grow && request->placement.size > 0) {
        if (pressure_count_is_short(core))
            return allocate_in_large_blocks(core, request, pool, own, range);
        if (!keeps_handle && request_may_share(request, pool) &&
            pressure_heap_is_tight(core, type, request->placement.size))
            return allocate_on_tight_heap(core, *request, pool, range);
    }
    return core->overrides.place(core, request, pool, own, range);
}

static VkResult allocate_in_type(struct core *core, const struct request *request, uint32_t type,
                                 struct range **range)
{
    const struct config_pool *rule = request_find_rule(core, request, type);
    if (rule) {
        struct pool *pool = NULL;
        VkResult result = pools_get_configured(&core->pools, rule, type, request->priority, &pool);
        if (result == VK_SUCCESS)
            result = allocate_in_named_pool(core, request, pool, range);
        if (!is_shortage(result) || rule->fail_when_full)
            return result;
    }
    return allocate_by_default(core, request, type, range);
}

static VkResult spill(struct core *core, const struct request *request, uint32_t types, struct range **range)
{
    VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    for (; types && is_shortage(result); types &= types - 1)
        result = allocate_in_type(core, request, count_trailing_zeros(types), range);
    if (result != VK_SUCCESS)
        return result;
    struct notes *notes = notes_edit(&core->notes, *range);
    if (!notes) {
        memory_free(core, *range, request->callbacks);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    notes->type_asked_for = request->info.memoryTypeIndex;
    set_mark(*range, MARK_SPILLED);
    atomic_fetch_add(&core->allocations.spilled, 1);
    atomic_fetch_add(&core->allocations.spilled_bytes, request->info.allocationSize);
    return VK_SUCCESS;
}

static VkResult allocate_anywhere(struct core *core, const struct request *request, struct range **range)
{
    VkResult result = allocate_in_type(core, request, request->info.memoryTypeIndex, range);
    FOR_EACH_OBSERVER (observer, &core->observers)
        for (struct retries retries = {0}; is_shortage(result) && observer->make_room &&
                                           observer->make_room(observer->context, request, &retries);)
            result = allocate_in_type(core, request, request->info.memoryTypeIndex, range);
    FOR_EACH_OBSERVER (observer, &core->observers)
        if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY && observer->spill_types)
            result = spill(core, request, observer->spill_types(observer->context, request), range);

    if (is_shortage(result) && !request->expects_failure)
        shortage_report(core, request, result);
    return result;
}

VkResult memory_allocate(struct core *core, const struct request *request, struct range **range)
{
    FOR_EACH_OBSERVER (observer, &core->observers) {
        if (observer->refuses && observer->refuses(observer->context, request)) {
            shortage_record(core, request, FAILURE_INJECTED);
            return VK_ERROR_OUT_OF_DEVICE_MEMORY;
        }
    }
    VkResult result = request->pool ? allocate_in_named_pool(core, request, request->pool, range)
                                    : allocate_anywhere(core, request, range);
    if (result != VK_SUCCESS)
        return result;
    if (contents_are_treated(core->config) && !request->contents_are_foreign) {
        result = contents_prepare(core, *range);
        if (result == VK_SUCCESS && contents_are_watched(core->config))
            set_mark(*range, MARK_TREATED);
    }
    if (result != VK_SUCCESS) {
        memory_free(core, *range, request->callbacks);
        return result;
    }
    NOTIFY_OBSERVERS(&core->observers, allocated, request, *range);
    return VK_SUCCESS;
}

NEVER_INLINE VkResult memory_allocate_for_program(struct core *core, const VkMemoryAllocateInfo *info,
                                                  const VkAllocationCallbacks *callbacks,
                                                  VkDeviceMemory *memory)
{
    const struct overrides *overrides = &core->overrides;
    if (info->pNext && overrides->allocate && chain_find(info->pNext, overrides->structure))
        return overrides->allocate(core->device->handle, info, callbacks, memory);
    struct request request;
    request_init(&request, info, callbacks);
    VkResult result = request_read(core, &request);
    struct range *range = NULL;
    if (result == VK_SUCCESS)
        result = memory_allocate(core, &request, &range);
    if (result == VK_SUCCESS)
        *memory = handles_of(&core->handles, range);
    return result;
}
