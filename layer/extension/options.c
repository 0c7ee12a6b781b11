#include "layer/extension/options.h"

#include "layer/base/chain.h"
#include "layer/device.h"
#include "layer/extension/misuse.h"

#define COMMAND "VkAllocationCreateInfoVMA"
#define OPTIONS_TYPE VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA
#define FLAG(name) VK_ALLOCATION_CREATE_##name##_BIT_VMA
#define KNOWN_FLAGS (2U * FLAG(CAN_ALIAS) - 1)

static bool has_both(VkFlags flags, VkFlags first, VkFlags second)
{
    return flags & first && flags & second;
}

static const char *find_broken_rule(const struct request *request)
{
    const VkAllocationCreateInfoVMA *options = &request->options;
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

VkResult options_read(struct device *device, struct request *request)
{
    const VkAllocationCreateInfoVMA *options = chain_find(request->info.pNext, OPTIONS_TYPE);
    if (!options)
        return VK_SUCCESS;
    request->options = *options;
    request->placement.alignment = options->minAlignment;
    request->placement.upper = options->flags & FLAG(UPPER_ADDRESS);
    request->placement.never_grow = options->flags & FLAG(NEVER_ALLOCATE);
    VkResult result = custom_pools_find_optional(device, COMMAND, options->pool, &request->pool);
    if (result != VK_SUCCESS)
        return result;
    if (request->pool)
        request->info.memoryTypeIndex = request->pool->settings.type;
    const char *rule = find_broken_rule(request);
    return rule ? misuse(COMMAND, rule) : VK_SUCCESS;
}

// 0 for a structure that the layer does not know.
static size_t size_of_link(VkStructureType type)
{
    switch ((uint32_t)type) {
    case VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO:
        return sizeof(VkMemoryAllocateFlagsInfo);
    case VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT:
        return sizeof(VkMemoryPriorityAllocateInfoEXT);
    case VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO:
        return sizeof(VkMemoryDedicatedAllocateInfo);
    case VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_MEMORY_ALLOCATE_INFO_NV:
        return sizeof(VkDedicatedAllocationMemoryAllocateInfoNV);
    case VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO:
        return sizeof(VkMemoryOpaqueCaptureAddressAllocateInfo);
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO:
        return sizeof(VkExportMemoryAllocateInfo);
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO_NV:
        return sizeof(VkExportMemoryAllocateInfoNV);
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR:
        return sizeof(VkImportMemoryFdInfoKHR);
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT:
        return sizeof(VkImportMemoryHostPointerInfoEXT);
    default:
        return 0;
    }
}

static bool can_strip(const void *chain, VkStructureType type)
{
    uint32_t count = 0;
    for (const VkBaseInStructure *link = chain; link->sType != type; link = link->pNext)
        if (size_of_link(link->sType) == 0 || ++count > OPTIONS_MAX_LINKS_BEFORE)
            return false;
    return true;
}

const void *options_strip(const void *chain, VkStructureType type, struct chain_copy *copy)
{
    const VkBaseInStructure *unwanted = chain_find(chain, type);
    if (!unwanted || !can_strip(chain, type))
        return chain;
    uint32_t count = 0;
    for (const VkBaseInStructure *link = chain; link != unwanted; link = link->pNext)
        memcpy(&copy->links[count++], link, size_of_link(link->sType));
    const void *rest = unwanted->pNext;
    while (count-- > 0) {
        copy->links[count].base.pNext = rest;
        rest = &copy->links[count];
    }
    return rest;
}

VkResult options_check_against_chain(const struct request *request)
{
    if (request->options.sType != OPTIONS_TYPE)
        return VK_SUCCESS;
    if (request->pool && request->pool->settings.fixed_block_size && request_has(request, FLAG(DEDICATED)))
        return misuse(COMMAND, "a pool with a blockSize cannot hold dedicated memory, whether the flags or "
                               "the driver ask for it");
    if (request->reason == MAY_BE_POOLED)
        return VK_SUCCESS;
    if (request_needs_own_handle(request)) {
        log_message(LOG_ERROR,
                    COMMAND
                    ": memory that goes to the driver untouched (%s) cannot have a pool or CAN_BECOME_LOST",
                    untouched_reason_name(request->reason));
        return VK_ERROR_INVALID_USAGE_VMA;
    }
    return can_strip(request->info.pNext, OPTIONS_TYPE)
               ? VK_SUCCESS
               : misuse(COMMAND, "it must come before any structure that the layer does not know");
}

bool options_want_sharing(const VkAllocationCreateInfoVMA *options)
{
    return !(options->flags & FLAG(DEDICATED)) &&
           (options->pool || options->flags & (FLAG(CAN_BECOME_LOST) | FLAG(NEVER_ALLOCATE)));
}

VkResult options_apply(struct device *device, const VkAllocationCreateInfoVMA *options, struct range *range)
{
    if (!notes_set_name(device, range, options->pName) ||
        !notes_set_user_data(device, range, options->pUserData))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    if (options->flags & FLAG(MAPPED) && memory_type_is_mappable(device->physical, range->block->type))
        return persistent_add(device, range);
    return options->flags & FLAG(CAN_BECOME_LOST) ? lost_allow(device, range) : VK_SUCCESS;
}
