#include "layer/memory/allocate.h"

#include "allocator/eviction/victims.h"
#include "allocator/retention.h"
#include "layer/device.h"
#include "layer/extension/allocation_info.h"
#include "layer/extension/options.h"
#include "layer/memory/contents.h"
#include "layer/memory/shortage.h"

// What a request gets if it cannot share a block.
enum own_block {
    OWN_BLOCK_NONE,
    OWN_BLOCK_SOLE, // made like the pool's others, behind a handle of ours
    OWN_BLOCK_UNTOUCHED,
};

static bool is_shortage(VkResult result)
{
    return result == VK_ERROR_OUT_OF_DEVICE_MEMORY || result == VK_ERROR_TOO_MANY_OBJECTS;
}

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
    struct chain_copy chain;
    info.pNext = options_strip(info.pNext, &chain);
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

static VkResult allocate_in_pool(struct device *device, const struct request *request, struct pool *pool,
                                 enum own_block own, struct range **range)
{
    VkResult result = place(device, request, pool, own, range);
    if (is_shortage(result) && request_has(request, VK_ALLOCATION_CREATE_CAN_MAKE_OTHERS_LOST_BIT_VMA))
        result = place_by_evicting(device, request, pool, own, range);
    return result;
}

// A pool with bounds keeps to them, unless it is told to dedicate.
static VkResult allocate_in_named_pool(struct device *device, const struct request *request,
                                       struct pool *pool, struct range **range)
{
    bool unbounded = !pool->settings.fixed_block_size && pool->settings.max_blocks == 0;
    bool may_be_sole = unbounded || request_has(request, VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA);
    return allocate_in_pool(device, request, pool, may_be_sole ? OWN_BLOCK_SOLE : OWN_BLOCK_NONE, range);
}

static VkResult allocate_by_default(struct device *device, const struct request *request, uint32_t type,
                                    struct range **range)
{
    struct pool *pool = NULL;
    VkResult result = pools_get_default(device, type, request->priority, &pool);
    if (result != VK_SUCCESS)
        return result;
    if (request->reason != MAY_BE_POOLED)
        return allocate_in_pool(device, request, pool, OWN_BLOCK_UNTOUCHED, range);

    _Atomic(struct pool *) *shortcut = &device->allocations.shortcuts[type];
    if (!RELAXED_LOAD(*shortcut) && request->priority == DEFAULT_PRIORITY &&
        device->config->pool_count == 0 && !contents_are_treated(device->config))
        atomic_store(shortcut, pool);

    // Memory that has spilled keeps a handle of ours, so that it can still come back.
    bool keeps_handle = request->info_is_unfit || type != request->info.memoryTypeIndex ||
                        request_needs_own_handle(request) ||
                        request_has(request, VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA);
    return allocate_in_pool(device, request, pool, keeps_handle ? OWN_BLOCK_SOLE : OWN_BLOCK_UNTOUCHED,
                            range);
}

static VkResult allocate_in_type(struct device *device, const struct request *request, uint32_t type,
                                 struct range **range)
{
    const struct config_pool *rule = request_find_rule(device, request, type);
    if (rule) {
        struct pool *pool = NULL;
        VkResult result = pools_get_configured(device, rule, type, request->priority, &pool);
        if (result == VK_SUCCESS)
            result = allocate_in_named_pool(device, request, pool, range);
        if (!is_shortage(result) || rule->fail_when_full)
            return result;
    }
    return allocate_by_default(device, request, type, range);
}

static VkResult spill(struct device *device, const struct request *request, struct range **range)
{
    VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    for (uint32_t types = shortage_spill_types(device, request); types && is_shortage(result);
         types &= types - 1)
        result = allocate_in_type(device, request, (uint32_t)__builtin_ctz(types), range);
    if (result != VK_SUCCESS)
        return result;
    struct notes *notes = notes_edit(device, *range);
    if (!notes) {
        memory_free(device, *range, request->callbacks);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    notes->type_asked_for = request->info.memoryTypeIndex;
    set_mark(*range, MARK_SPILLED);
    return VK_SUCCESS;
}

static VkResult allocate_anywhere(struct device *device, const struct request *request, struct range **range)
{
    VkResult result = allocate_in_type(device, request, request->info.memoryTypeIndex, range);
    if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY && device->config->overflow_to_host)
        result = spill(device, request, range);
    // A program that sets limits of its own expects to meet them.
    VkFlags own_limits =
        VK_ALLOCATION_CREATE_NEVER_ALLOCATE_BIT_VMA | VK_ALLOCATION_CREATE_WITHIN_BUDGET_BIT_VMA;
    if (is_shortage(result) && !request_has(request, own_limits) &&
        atomic_fetch_add(&device->allocations.failures, 1) == 0)
        shortage_explain(device, request, result);
    return result;
}

VkResult memory_allocate(struct device *device, const struct request *request, struct range **range)
{
    VkResult result = request->pool ? allocate_in_named_pool(device, request, request->pool, range)
                                    : allocate_anywhere(device, request, range);
    if (result != VK_SUCCESS)
        return result;
    if (contents_are_treated(device->config) && !request->contents_are_foreign) {
        result = contents_prepare(device, *range);
        if (result == VK_SUCCESS && contents_are_watched(device->config))
            set_mark(*range, MARK_TREATED);
    }
    if (result == VK_SUCCESS && request->options.sType)
        result = options_apply(device, &request->options, *range);
    if (result != VK_SUCCESS)
        memory_free(device, *range, request->callbacks);
    return result;
}

__attribute__((noinline)) static VkResult allocate_in_full(struct device *device,
                                                           const VkMemoryAllocateInfo *info,
                                                           const VkAllocationCallbacks *callbacks,
                                                           VkDeviceMemory *memory, bool keeps_type)
{
    struct request request;
    VkResult result = request_read(device, info, callbacks, &request);
    request.keeps_type = keeps_type;
    struct range *range = NULL;
    if (result == VK_SUCCESS)
        result = memory_allocate(device, &request, &range);
    if (result == VK_SUCCESS)
        *memory = handles_of(&device->handles, range);
    return result;
}

VkResult memory_allocate_in_type_asked_for(struct device *device, const VkMemoryAllocateInfo *info,
                                           const VkAllocationCallbacks *callbacks, VkDeviceMemory *memory)
{
    return allocate_in_full(device, info, callbacks, memory, true);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_AllocateMemory(VkDevice handle, const VkMemoryAllocateInfo *info,
                                                    const VkAllocationCallbacks *callbacks,
                                                    VkDeviceMemory *memory)
{
    struct device *device = device_from(handle);
    struct pool *pool = NULL;
    if (!info->pNext && info->memoryTypeIndex < VK_MAX_MEMORY_TYPES)
        pool =
            atomic_load_explicit(&device->allocations.shortcuts[info->memoryTypeIndex], memory_order_acquire);
    const struct range *range = pool ? pool_allocate_quickly(pool, info->allocationSize) : NULL;
    if (!range)
        return allocate_in_full(device, info, callbacks, memory, false);
    *memory = handles_make(&device->handles, range);
    return VK_SUCCESS;
}

void memory_free(struct device *device, struct range *range, const VkAllocationCallbacks *callbacks)
{
    unsigned marks = marks_of(range);
    // A map of the peak is taken by a chore, and must still find the name.
    if (marks & MARK_NOTES)
        allocator_do_chores(&device->allocator);
    if (marks & MARK_TREATED)
        contents_retire(device, range);
    if (marks & MARK_UNTOUCHED)
        handles_withdraw(&device->handles, range);
    else if (marks & MARK_MAPPED)
        mapping_release(device, range->block);
    if (marks & MARK_PRIVATE_DATA)
        private_data_forget(device, range);
    if (marks & MARK_NOTES) {
        persistent_forget(device, range);
        notes_forget(device, range);
    }
    if (marks & MARK_LOSABLE && evictor_untrack(&device->lost.evictor, range))
        return;
    pool_free(&device->allocator, range, &(struct untouched_order){.callbacks = callbacks});
}

__attribute__((noinline)) static void free_in_full(struct device *device, VkDeviceMemory memory,
                                                   const VkAllocationCallbacks *callbacks)
{
    struct range *range = allocation_find(device, memory);
    if (range)
        memory_free(device, range, callbacks);
    else if (handles_is_ours(&device->handles, (uint64_t)memory))
        log_message(LOG_ERROR, "vkFreeMemory: this memory is already free");
    else if (memory)
        device->next.FreeMemory(device->handle, memory, callbacks);
}

VKAPI_ATTR void VKAPI_CALL layer_FreeMemory(VkDevice handle, VkDeviceMemory memory,
                                            const VkAllocationCallbacks *callbacks)
{
    struct device *device = device_from(handle);
    struct range *range = handles_resolve(&device->handles, memory);
    if (range && RELAXED_LOAD(range->state) == RANGE_LIVE && !has_mark(range, MARKS_TO_UNDO))
        pool_free(&device->allocator, range, NULL);
    else
        free_in_full(device, memory, callbacks);
}
