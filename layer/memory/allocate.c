#include "layer/memory/allocate.h"

#include "layer/device.h"
#include "layer/memory/contents.h"
#include "layer/memory/shortage.h"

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

static VkResult allocate_by_default(struct device *device, const struct request *request, uint32_t type,
                                    struct range **range)
{
    struct pool *pool = NULL;
    VkResult result = pools_get_default(device, type, request->priority, &pool);
    if (result != VK_SUCCESS)
        return result;
    if (request->reason != MAY_BE_POOLED)
        return allocate_untouched(device, pool, request, request->reason, range);

    _Atomic(struct pool *) *shortcut = &device->allocations.shortcuts[type];
    if (!RELAXED_LOAD(*shortcut) && request->priority == DEFAULT_PRIORITY &&
        device->config->pool_count == 0 && !contents_are_treated(device->config))
        atomic_store(shortcut, pool);

    // Memory that has spilled keeps a handle of ours, so that it can still come back.
    if (request->info_is_unfit || type != request->info.memoryTypeIndex)
        return memory_find_place(pool, &request->placement, range);
    result = allocate_shared(pool, &request->placement, range);
    if (!is_shortage(result) || request->placement.never_grow)
        return result;
    bool is_large = !can_share(pool, request->placement.size);
    return allocate_untouched(device, pool, request,
                              is_large ? VK_UNTOUCHED_REASON_LARGE_VMA : VK_UNTOUCHED_REASON_NO_BLOCK_VMA,
                              range);
}

static VkResult allocate_in_type(struct device *device, const struct request *request, uint32_t type,
                                 struct range **range)
{
    const struct config_pool *rule =
        request->reason == MAY_BE_POOLED ? pools_find_rule(device, type, request->placement.size) : NULL;
    if (rule) {
        struct pool *pool = NULL;
        VkResult result = pools_get_configured(device, rule, type, request->priority, &pool);
        bool may_be_sole = rule->block_size == 0 && rule->max_blocks == 0;
        if (result == VK_SUCCESS)
            result = (may_be_sole ? memory_find_place : allocate_shared)(pool, &request->placement, range);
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

VkResult memory_allocate(struct device *device, const struct request *request, struct range **range)
{
    VkResult result = allocate_in_type(device, request, request->info.memoryTypeIndex, range);
    if (result == VK_ERROR_OUT_OF_DEVICE_MEMORY && device->config->overflow_to_host)
        result = spill(device, request, range);
    if (is_shortage(result) && atomic_fetch_add(&device->allocations.failures, 1) == 0)
        shortage_explain(device, request, result);
    if (result != VK_SUCCESS || !contents_are_treated(device->config) || request->contents_are_foreign)
        return result;
    result = contents_prepare(device, *range);
    if (result != VK_SUCCESS)
        memory_free(device, *range, request->callbacks);
    return result;
}

__attribute__((noinline)) static VkResult allocate_in_full(struct device *device,
                                                           const VkMemoryAllocateInfo *info,
                                                           const VkAllocationCallbacks *callbacks,
                                                           VkDeviceMemory *memory)
{
    if (info->memoryTypeIndex >= device->allocator.type_count) {
        log_message(LOG_ERROR, "vkAllocateMemory: there is no memory type %u", info->memoryTypeIndex);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    struct request request = request_read(device, info, callbacks);
    struct range *range = NULL;
    VkResult result = memory_allocate(device, &request, &range);
    if (result == VK_SUCCESS)
        *memory = handles_of(&device->handles, range);
    return result;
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
        return allocate_in_full(device, info, callbacks, memory);
    *memory = handles_make(&device->handles, range);
    return VK_SUCCESS;
}

void memory_free(struct device *device, struct range *range, const VkAllocationCallbacks *callbacks)
{
    unsigned marks = marks_of(range);
    // A map of the peak is taken by a chore, and must still find the name.
    if (marks & MARK_NOTES)
        allocator_do_chores(&device->allocator);
    if (marks & MARK_UNTOUCHED)
        handles_withdraw(&device->handles, range);
    else if (marks & MARK_MAPPED)
        mapping_release(device, range->block);
    if (marks & MARK_PRIVATE_DATA)
        private_data_forget(device, range);
    if (marks & MARK_NOTES)
        notes_forget(device, range);
    pool_free(&device->allocator, range, &(struct untouched_order){.callbacks = callbacks});
}

__attribute__((noinline)) static void free_in_full(struct device *device, VkDeviceMemory memory,
                                                   const VkAllocationCallbacks *callbacks)
{
    struct range *range = handles_find(&device->handles, memory);
    if (range && range_is_live(range))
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
