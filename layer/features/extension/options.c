#include "layer/features/extension/options.h"

#include "layer/base/chain.h"
#include "layer/core/memory/allocate.h"
#include "layer/core/memory/free.h"
#include "layer/features/extension/custom_pools.h"
#include "layer/features/extension/lost.h"
#include "layer/features/extension/persistent.h"
#include "layer/features/extension/placing.h"

#define COMMAND "VkAllocationCreateInfoVMA"
#define OPTIONS_TYPE VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA
#define FLAG(name) VK_ALLOCATION_CREATE_##name##_BIT_VMA
#define KNOWN_FLAGS (2U * FLAG(CAN_ALIAS) - 1)

static bool has_both(VkFlags flags, VkFlags first, VkFlags second)
{
    return flags & first && flags & second;
}

static const char *find_broken_rule(const VkAllocationCreateInfoVMA *options, const struct request *request)
{
    const struct pool_settings *pool = request->pool ? &request->pool->settings : NULL;
    if (options->flags & ~KNOWN_FLAGS)
        return "flags has an unknown bit";
    if (chain_find(options->pNext, OPTIONS_TYPE))
        return "it is in the chain twice";
    if (request->info.allocationSize == 0)
        return "allocationSize is 0";
    if (!is_valid_alignment(options->minAlignment))
        return "minAlignment " ALIGNMENT_RULE;
    if (has_both(options->flags, FLAG(MAPPED), FLAG(CAN_BECOME_LOST)))
        return "MAPPED memory is never evicted, so it contradicts CAN_BECOME_LOST";
    if (has_both(options->flags, FLAG(DEDICATED), FLAG(NEVER_ALLOCATE) | FLAG(UPPER_ADDRESS)))
        return "DEDICATED contradicts NEVER_ALLOCATE and UPPER_ADDRESS";
    if (options->flags & FLAG(UPPER_ADDRESS) && !(pool && pool->linear && pool->max_blocks == 1))
        return "UPPER_ADDRESS needs a linear pool whose maxBlockCount is 1";
    return NULL;
}

bool options_want_sharing(const VkAllocationCreateInfoVMA *options)
{
    return !(options->flags & FLAG(DEDICATED)) &&
           (options->pool || options->flags & (FLAG(CAN_BECOME_LOST) | FLAG(NEVER_ALLOCATE)));
}

// After a failure the allocation is only fit to be freed. After a success it may be lost at once.
static VkResult apply(struct extension *extension, const VkAllocationCreateInfoVMA *options,
                      struct range *range)
{
    struct notes_table *notes = &extension->core->notes;
    if ((options->pName && !notes_set_name(notes, range, options->pName)) ||
        (options->pUserData && !notes_set_user_data(notes, range, options->pUserData)))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (options->flags & FLAG(MAPPED) &&
        memory_type_is_mappable(extension->device->physical, pool_of(range)->settings.type))
        return persistent_add(extension, range);
    return options->flags & FLAG(CAN_BECOME_LOST) ? lost_allow(extension, range) : VK_SUCCESS;
}

static VkResult read_options(struct extension *extension, const VkAllocationCreateInfoVMA *options,
                             struct request *request)
{
    VkResult result = custom_pools_find_optional(extension, COMMAND, options->pool, &request->pool);
    if (result != VK_SUCCESS)
        return result;
    VkFlags flags = options->flags;
    if (request->pool)
        request->info.memoryTypeIndex = request->pool->settings.type;
    request->callers_structure = OPTIONS_TYPE;
    request->placement.alignment = options->minAlignment;
    request->placement.upper = flags & FLAG(UPPER_ADDRESS);
    request->placement.never_grow = flags & FLAG(NEVER_ALLOCATE);
    request->dedicated = flags & FLAG(DEDICATED);
    request->prefers_sharing = options_want_sharing(options);
    request->needs_own_handle = request->pool || flags & FLAG(CAN_BECOME_LOST);
    // A cache is better evicted than slow, and its entry could not follow it back to another pool.
    request->keeps_type |= (flags & FLAG(CAN_BECOME_LOST)) != 0;
    // What can be lost, or make others lost, must stay in one pool with them.
    request->keeps_pool = flags & (FLAG(CAN_BECOME_LOST) | FLAG(CAN_MAKE_OTHERS_LOST));
    request->stays_mapped = flags & FLAG(MAPPED);
    // A program that sets limits of its own expects to meet them.
    request->expects_failure = flags & (FLAG(NEVER_ALLOCATE) | FLAG(WITHIN_BUDGET));
    request->place = flags & (FLAG(WITHIN_BUDGET) | FLAG(CAN_MAKE_OTHERS_LOST)) ? place_with_options : NULL;
    request->context = options;
    const char *rule = find_broken_rule(options, request);
    return rule ? misuse(COMMAND, rule) : VK_SUCCESS;
}

// Once the rest of the chain has been read: refuses the options that it contradicts.
static VkResult check_against_chain(const VkAllocationCreateInfoVMA *options, const struct request *request)
{
    if (request->pool && request->pool->settings.fixed_block_size && request->dedicated)
        return misuse(COMMAND, "a pool with a blockSize cannot hold dedicated memory, whether the flags or "
                               "the driver ask for it");
    if (request->reason == MAY_BE_POOLED)
        return VK_SUCCESS;
    if (request->needs_own_handle) {
        log_message(LOG_ERROR,
                    COMMAND ": memory that is not pooled (%s) cannot have a pool or CAN_BECOME_LOST",
                    unpooled_reason_name(request->reason));
        return VK_ERROR_INVALID_USAGE_VMA;
    }
    return chain_can_copy(request->info.pNext, options)
               ? VK_SUCCESS
               : misuse(COMMAND, "it must come before any structure that the layer does not know");
}

VkResult options_allocate(struct extension *extension, const VkMemoryAllocateInfo *info,
                          const VkAllocationCallbacks *callbacks, const struct needs *resource,
                          VkDeviceMemory *memory)
{
    struct core *core = extension->core;
    const VkAllocationCreateInfoVMA *options = chain_find(info->pNext, OPTIONS_TYPE);
    struct request request;
    request_init(&request, info, callbacks);
    request.keeps_type = resource != NULL;
    VkResult result = options ? read_options(extension, options, &request) : VK_SUCCESS;
    // Bare requirements have no kind, and do not say what will be bound.
    if (result == VK_SUCCESS && resource)
        request_name_resource(core, &request, resource,
                              resource->kind && !(options && options->flags & FLAG(CAN_ALIAS)));
    if (result == VK_SUCCESS)
        result = request_read(core, &request);
    if (result == VK_SUCCESS && options)
        result = check_against_chain(options, &request);
    struct range *range = NULL;
    if (result == VK_SUCCESS)
        result = memory_allocate(core, &request, &range);
    if (result != VK_SUCCESS)
        return result;
    result = options ? apply(extension, options, range) : VK_SUCCESS;
    if (result == VK_SUCCESS)
        *memory = handles_of(&core->handles, range);
    else
        memory_free(core, range, callbacks);
    return result;
}
