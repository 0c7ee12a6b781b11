#include "layer/core/memory/request.h"

#include "layer/base/vulkan/names.h"
#include "layer/core/bind/requirements.h"
#include "layer/core/memory/pressure.h"

const struct config_pool *request_find_rule(const struct core *core, const struct request *request,
                                            uint32_t type)
{
    bool shares = request->reason == MAY_BE_POOLED && !request->dedicated;
    return shares ? pools_find_rule(&core->pools, type, request->placement.size) : NULL;
}

// The first reason found is the one that is counted.
static void leave_unpooled(struct request *request, enum unpooled_reason reason)
{
    request->chain_reasons |= 1U << reason;
    if (request->reason == MAY_BE_POOLED)
        request->reason = reason;
}

static void read_flags(const struct core *core, const VkMemoryAllocateFlagsInfo *info,
                       struct request *request)
{
    VkMemoryAllocateFlags others = info->flags & ~request_flags_of_blocks(core);
    if (others & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT)
        leave_unpooled(request, UNPOOLED_CAPTURE_REPLAY);
    if (others & VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT)
        leave_unpooled(request, UNPOOLED_DEVICE_MASK);
    // Images in the zero-initialised layout need memory that the driver itself cleared.
    if (others & MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT) {
        leave_unpooled(request, UNPOOLED_ZERO_INITIALIZED);
        request->contents_are_foreign = true;
    }
    if (others & ~(uint32_t)MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT)
        leave_unpooled(request, UNPOOLED_UNKNOWN_FLAG);
}

static void read_import(bool imports, struct request *request)
{
    if (imports) {
        leave_unpooled(request, UNPOOLED_EXTERNAL);
        request->contents_are_foreign = true;
    }
}

void request_name_resource(const struct core *core, struct request *request, const struct needs *needs,
                           bool is_alone)
{
    struct pool_request *placement = &request->placement;
    placement->alignment = max_u64(placement->alignment, alignments_needed(&core->alignments, needs));
    placement->ignores_ceiling = is_alone && !needs->paged;
}

static uint64_t guess_alignment(const struct core *core, const struct request *request)
{
    uint64_t size = request->placement.size;
    uint64_t guess = alignments_guess(&core->alignments, size);
    // Whoever imports the pool's blocks would not find an image in a second place.
    bool may_be_exported = request->pool && pool_traits_of(request->pool)->block_chain && size > 0;
    return may_be_exported ? max_u64(guess, alignments_for_any_image(&core->alignments, size)) : guess;
}

static void read_dedication(struct core *core, const VkMemoryDedicatedAllocateInfo *info,
                            struct request *request)
{
    struct dedication dedication = requirements_of_dedication(core, info);
    if (dedication.needs.kind)
        request_name_resource(core, request, &dedication.needs, true);
    if (!request->callers_structure)
        request->priority = request_priority_of_resource(core, request->priority);
    // VUID-VkMemoryDedicatedAllocateInfo-buffer-01436
    if (info->buffer && traits_of_buffer(&core->resources, info->buffer) & TRAIT_REBINDABLE) {
        request->info_is_unfit = request->hides_dedication = true;
        return;
    }
    bool enlarged = request->info.allocationSize > dedication.needs.driver.size &&
                    request->info.allocationSize == dedication.reported_size;
    // VUID-VkMemoryDedicatedAllocateInfo-image-02964 and -buffer-02965 want the driver's own size. But a
    // program may write to all that it maps, so mappable memory keeps its size and rather gives up the
    // preference.
    request->info_is_unfit =
        enlarged && memory_type_is_mappable(core->physical, request->info.memoryTypeIndex);
    if (enlarged && !request->info_is_unfit)
        request->info.allocationSize = dedication.needs.driver.size;
    // The device clears unmappable memory through a buffer of the layer's, which dedicated memory would
    // refuse.
    request->info_is_unfit |= core->config->zero_memory && !dedication.required &&
                              request->reason == MAY_BE_POOLED &&
                              !memory_type_is_mappable(core->physical, request->info.memoryTypeIndex);
    // The program may have named the resource only for take_over's sake, and still bind others beside it.
    request->hides_dedication = core->config->take_over && request->reason == MAY_BE_POOLED &&
                                !dedication.required && !dedication.preferred && !request->dedicated;
    bool wanted = request->dedicated ||
                  (dedication.preferred && !request->prefers_sharing && !pressure_count_is_short(core));
    if (!dedication.required && (!wanted || request->info_is_unfit))
        return;
    if (request->needs_own_handle) {
        request->dedication = info;
        request->dedicated = true;
    } else {
        leave_unpooled(request, UNPOOLED_DEDICATED);
    }
}

static void read_structure(struct core *core, const void *structure, struct request *request)
{
    switch ((uint32_t)((const VkBaseInStructure *)structure)->sType) {
    case VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO:
        read_flags(core, structure, request);
        break;
    case VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT:
        request->priority = ((const VkMemoryPriorityAllocateInfoEXT *)structure)->priority;
        break;
    case VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO: // read last, so that any other reason is counted
        break;
    case VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_MEMORY_ALLOCATE_INFO_NV: {
        const VkDedicatedAllocationMemoryAllocateInfoNV *info = structure;
        if (info->image || info->buffer)
            leave_unpooled(request, UNPOOLED_DEDICATED);
        break;
    }
    case VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO:
        if (((const VkMemoryOpaqueCaptureAddressAllocateInfo *)structure)->opaqueCaptureAddress)
            leave_unpooled(request, UNPOOLED_CAPTURE_REPLAY);
        break;
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO:
        if (((const VkExportMemoryAllocateInfo *)structure)->handleTypes)
            leave_unpooled(request, UNPOOLED_EXTERNAL);
        break;
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO_NV:
        if (((const VkExportMemoryAllocateInfoNV *)structure)->handleTypes)
            leave_unpooled(request, UNPOOLED_EXTERNAL);
        break;
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR:
        read_import(((const VkImportMemoryFdInfoKHR *)structure)->handleType, request);
        break;
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_WIN32_HANDLE_INFO_KHR:
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_WIN32_HANDLE_INFO_NV:
        read_import(((const struct win32_import *)structure)->handle_type, request);
        break;
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_WIN32_HANDLE_INFO_KHR: // only details of an export that is asked for
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_WIN32_HANDLE_INFO_NV:
        break;
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT:
        read_import(((const VkImportMemoryHostPointerInfoEXT *)structure)->handleType, request);
        break;
    default:
        log_message(LOG_DEBUG, "not pooled: the chain has %s",
                    structure_type_name(((const VkBaseInStructure *)structure)->sType).text);
        leave_unpooled(request, UNPOOLED_UNKNOWN_STRUCTURE);
        request->contents_are_foreign = true; // it may be an import
    }
}

static void read_chain(struct core *core, struct request *request)
{
    const VkMemoryDedicatedAllocateInfo *dedication = NULL;
    for (const VkBaseInStructure *link = request->info.pNext; link; link = link->pNext) {
        if (link->sType != request->callers_structure)
            read_structure(core, link, request);
        if (link->sType == VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO)
            dedication = (const void *)link;
    }
    if (dedication && (dedication->buffer || dedication->image) && core->device->capabilities.pools)
        read_dedication(core, dedication, request);
}

VkResult request_read(struct core *core, struct request *request)
{
    if (request->info.memoryTypeIndex >= core->allocator.type_count) {
        log_message(LOG_ERROR, "vkAllocateMemory: there is no memory type %u", request->info.memoryTypeIndex);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    request->reason = unpooled_reason_of_type(core->device, request->info.memoryTypeIndex);
    // Memory with an instance on each of several devices cannot be mapped.
    request->contents_are_foreign = !core->device->capabilities.one_physical_device;
    // fill_patterns must not replace zeros that the program counts on.
    request->contents_are_foreign |= instance_needs_the_drivers_zeros(core->physical->instance, core->config);
    read_chain(core, request);
    if (!request->placement.ignores_ceiling)
        request->placement.alignment = max_u64(request->placement.alignment, guess_alignment(core, request));
    return VK_SUCCESS;
}
