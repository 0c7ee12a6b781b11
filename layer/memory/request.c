#include "layer/memory/request.h"

#include "layer/auto_defragment/buffers.h"
#include "layer/bind/requirements.h"
#include "layer/device.h"
#include "layer/extension/options.h"

const char *untouched_reason_name(VkUntouchedReasonVMA reason)
{
    static const char *const names[UNTOUCHED_REASON_COUNT] = {
        [VK_UNTOUCHED_REASON_DEDICATED_VMA] = "dedicated",
        [VK_UNTOUCHED_REASON_EXTERNAL_VMA] = "external",
        [VK_UNTOUCHED_REASON_CAPTURE_REPLAY_VMA] = "capture_replay",
        [VK_UNTOUCHED_REASON_LAZILY_ALLOCATED_VMA] = "lazily_allocated",
        [VK_UNTOUCHED_REASON_PROTECTED_VMA] = "protected",
        [VK_UNTOUCHED_REASON_TILE_MEMORY_VMA] = "tile_memory",
        [VK_UNTOUCHED_REASON_DEVICE_MASK_VMA] = "device_mask",
        [VK_UNTOUCHED_REASON_UNKNOWN_STRUCTURE_VMA] = "unknown_structure",
        [VK_UNTOUCHED_REASON_UNKNOWN_FLAG_VMA] = "unknown_flag",
        [VK_UNTOUCHED_REASON_PLACED_MAP_VMA] = "placed_map",
        [VK_UNTOUCHED_REASON_POOLING_OFF_VMA] = "pooling_off",
        [VK_UNTOUCHED_REASON_ZERO_INITIALIZED_VMA] = "zero_initialized",
        [VK_UNTOUCHED_REASON_LARGE_VMA] = "large",
        [VK_UNTOUCHED_REASON_NO_BLOCK_VMA] = "no_block",
    };
    return names[reason];
}

VkUntouchedReasonVMA request_judge_type(const struct device *device, uint32_t type)
{
    const struct physical_device *physical = device->physical;
    VkMemoryPropertyFlags flags = memory_type_flags(physical, type);
    if (!device->capabilities.pools)
        return VK_UNTOUCHED_REASON_POOLING_OFF_VMA;
    if (flags & VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT)
        return VK_UNTOUCHED_REASON_LAZILY_ALLOCATED_VMA;
    if (flags & VK_MEMORY_PROPERTY_PROTECTED_BIT)
        return VK_UNTOUCHED_REASON_PROTECTED_VMA;
    if (physical->memory.memoryHeaps[memory_type_heap(physical, type)].flags & MEMORY_HEAP_TILE_MEMORY_BIT)
        return VK_UNTOUCHED_REASON_TILE_MEMORY_VMA;
    if (flags & VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT && device->capabilities.placed_maps)
        return VK_UNTOUCHED_REASON_PLACED_MAP_VMA;
    return MAY_BE_POOLED;
}

const struct config_pool *request_find_rule(const struct device *device, const struct request *request,
                                            uint32_t type)
{
    bool shares =
        request->reason == MAY_BE_POOLED && !request_has(request, VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA);
    return shares ? pools_find_rule(device, type, request->placement.size) : NULL;
}

// The first reason found is the one that is counted.
static void leave_untouched(struct request *request, VkUntouchedReasonVMA reason)
{
    if (request->reason == MAY_BE_POOLED)
        request->reason = reason;
}

static void read_flags(const struct device *device, const VkMemoryAllocateFlagsInfo *info,
                       struct request *request)
{
    const struct capabilities *capabilities = &device->capabilities;
    VkMemoryAllocateFlags as_blocks_are =
        (capabilities->one_physical_device ? VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT : 0) |
        (capabilities->device_address ? VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT : 0);
    VkMemoryAllocateFlags others = info->flags & ~as_blocks_are;
    if (others & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_CAPTURE_REPLAY_BIT)
        leave_untouched(request, VK_UNTOUCHED_REASON_CAPTURE_REPLAY_VMA);
    if (others & VK_MEMORY_ALLOCATE_DEVICE_MASK_BIT)
        leave_untouched(request, VK_UNTOUCHED_REASON_DEVICE_MASK_VMA);
    // Images in the zero-initialised layout need memory that the driver itself cleared.
    if (others & MEMORY_ALLOCATE_ZERO_INITIALIZE_BIT) {
        leave_untouched(request, VK_UNTOUCHED_REASON_ZERO_INITIALIZED_VMA);
        request->contents_are_foreign = true;
    }
    if (others)
        leave_untouched(request, VK_UNTOUCHED_REASON_UNKNOWN_FLAG_VMA);
}

static void read_import(bool imports, struct request *request)
{
    if (imports) {
        leave_untouched(request, VK_UNTOUCHED_REASON_EXTERNAL_VMA);
        request->contents_are_foreign = true;
    }
}

static void read_dedication(struct device *device, const VkMemoryDedicatedAllocateInfo *info,
                            struct request *request)
{
    struct dedication dedication = requirements_of_dedication(device, info);
    request->dedicated_types = dedication.types;
    // VUID-VkMemoryDedicatedAllocateInfo-buffer-01436
    if (info->buffer && buffers_is_sparse(device, info->buffer)) {
        request->info_is_unfit = request->hides_dedication = true;
        return;
    }
    bool enlarged = request->info.allocationSize > dedication.size &&
                    request->info.allocationSize == dedication.reported_size;
    // VUID-VkMemoryDedicatedAllocateInfo-image-02964 and -buffer-02965 want the driver's own size. But a
    // program may write to all that it maps, so mappable memory keeps its size and rather gives up the
    // preference.
    request->info_is_unfit =
        enlarged && memory_type_is_mappable(device->physical, request->info.memoryTypeIndex);
    if (enlarged && !request->info_is_unfit)
        request->info.allocationSize = dedication.size;
    // The device clears unmappable memory through a buffer of the layer's, which dedicated memory would
    // refuse.
    request->info_is_unfit |= device->config->zero_memory && !dedication.required &&
                              request->reason == MAY_BE_POOLED &&
                              !memory_type_is_mappable(device->physical, request->info.memoryTypeIndex);
    bool wanted = request_has(request, VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA) ||
                  (dedication.preferred && !options_want_sharing(&request->options));
    if (!dedication.required && (!wanted || request->info_is_unfit))
        return;
    if (request_needs_own_handle(request)) {
        request->dedication = info;
        request->options.flags |= VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA;
    } else {
        leave_untouched(request, VK_UNTOUCHED_REASON_DEDICATED_VMA);
    }
}

static void read_structure(struct device *device, const void *structure, struct request *request)
{
    switch ((uint32_t)((const VkBaseInStructure *)structure)->sType) {
    case VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO:
        read_flags(device, structure, request);
        break;
    case VK_STRUCTURE_TYPE_MEMORY_PRIORITY_ALLOCATE_INFO_EXT:
        request->priority = ((const VkMemoryPriorityAllocateInfoEXT *)structure)->priority;
        break;
    case VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA:     // read first, since a pool decides the type
    case VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO: // read last, so that any other reason is counted
        break;
    case VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_MEMORY_ALLOCATE_INFO_NV: {
        const VkDedicatedAllocationMemoryAllocateInfoNV *info = structure;
        if (info->image || info->buffer)
            leave_untouched(request, VK_UNTOUCHED_REASON_DEDICATED_VMA);
        break;
    }
    case VK_STRUCTURE_TYPE_MEMORY_OPAQUE_CAPTURE_ADDRESS_ALLOCATE_INFO:
        if (((const VkMemoryOpaqueCaptureAddressAllocateInfo *)structure)->opaqueCaptureAddress)
            leave_untouched(request, VK_UNTOUCHED_REASON_CAPTURE_REPLAY_VMA);
        break;
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO:
        if (((const VkExportMemoryAllocateInfo *)structure)->handleTypes)
            leave_untouched(request, VK_UNTOUCHED_REASON_EXTERNAL_VMA);
        break;
    case VK_STRUCTURE_TYPE_EXPORT_MEMORY_ALLOCATE_INFO_NV:
        if (((const VkExportMemoryAllocateInfoNV *)structure)->handleTypes)
            leave_untouched(request, VK_UNTOUCHED_REASON_EXTERNAL_VMA);
        break;
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR:
        read_import(((const VkImportMemoryFdInfoKHR *)structure)->handleType, request);
        break;
    case VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT:
        read_import(((const VkImportMemoryHostPointerInfoEXT *)structure)->handleType, request);
        break;
    default:
        leave_untouched(request, VK_UNTOUCHED_REASON_UNKNOWN_STRUCTURE_VMA);
        request->contents_are_foreign = true; // it may be an import
    }
}

static VkResult read_chain(struct device *device, struct request *request)
{
    const VkMemoryDedicatedAllocateInfo *dedication = NULL;
    for (const VkBaseInStructure *link = request->info.pNext; link; link = link->pNext) {
        read_structure(device, link, request);
        if (link->sType == VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO)
            dedication = (const void *)link;
    }
    if (dedication && (dedication->buffer || dedication->image) && device->capabilities.pools)
        read_dedication(device, dedication, request);
    return options_check_against_chain(request);
}

VkResult request_read(struct device *device, const VkMemoryAllocateInfo *info,
                      const VkAllocationCallbacks *callbacks, struct request *request)
{
    *request = (struct request){
        .info = *info,
        .callbacks = callbacks,
        .placement = {.size = info->allocationSize},
        .priority = DEFAULT_PRIORITY,
        // Memory with an instance on each of several devices cannot be mapped.
        .contents_are_foreign = !device->capabilities.one_physical_device,
    };
    VkResult result = info->pNext ? options_read(device, request) : VK_SUCCESS;
    if (result != VK_SUCCESS)
        return result;
    if (request->info.memoryTypeIndex >= device->allocator.type_count) {
        log_message(LOG_ERROR, "vkAllocateMemory: there is no memory type %u", info->memoryTypeIndex);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    request->reason = request_judge_type(device, request->info.memoryTypeIndex);
    return info->pNext ? read_chain(device, request) : VK_SUCCESS;
}
