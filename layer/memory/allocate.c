#include "layer/memory/allocate.h"

#include "layer/auto_defragment/apart.h"
#include "layer/auto_defragment/pins.h"
#include "layer/auto_defragment/triggers.h"
#include "layer/device.h"
#include "layer/extension/options.h"
#include "layer/memory/contents.h"
#include "layer/memory/free.h"
#include "layer/memory/shortage.h"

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
        device->config->pool_count == 0 && !contents_are_treated(device->config) &&
        !device->auto_defragment.enabled)
        atomic_store(shortcut, pool);

    // Memory that has spilled keeps a handle of ours, so that it can still come back.
    bool keeps_handle = request->info_is_unfit || type != request->info.memoryTypeIndex ||
                        request_needs_own_handle(request) ||
                        request_has(request, VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA);
    enum own_block own = keeps_handle ? OWN_BLOCK_SOLE : OWN_BLOCK_UNTOUCHED;
    return (device->auto_defragment.page ? apart_allocate : allocate_in_pool)(device, request, pool, own,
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
    for (struct relief relief = {0}; is_shortage(result) && triggers_make_room(device, request, &relief);)
        result = allocate_in_type(device, request, request->info.memoryTypeIndex, range);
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
    else if (device->auto_defragment.enabled)
        pins_watch(device, request, *range);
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
