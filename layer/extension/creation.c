// Choosing memory for a resource, allocating it, and creating the two together.
#include "layer/base/chain.h"
#include "layer/bind/requirements.h"
#include "layer/device.h"
#include "layer/extension/misuse.h"
#include "layer/extension/options.h"
#include "layer/extension/type_choice.h"

// A buffer or an image.
struct resource {
    VkBuffer buffer;
    VkImage image;
    bool used_directly; // for more than transfers; false if that is not known
};

static bool buffer_is_used_directly(const VkBufferCreateInfo *info)
{
    uint64_t transfers = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
    return buffer_usage_of(info) & ~transfers;
}

static bool image_is_used_directly(const VkImageCreateInfo *info)
{
    return info->usage & ~(VkFlags)(VK_IMAGE_USAGE_TRANSFER_SRC_BIT | VK_IMAGE_USAGE_TRANSFER_DST_BIT);
}

static struct needs needs_of(struct device *device, const struct resource *resource)
{
    return resource->image ? needs_of_image(device, resource->image, 0)
                           : needs_of_buffer(device, resource->buffer);
}

static const VkAllocationCreateInfoVMA *options_in(const VkMemoryUsageInfoVMA *usage)
{
    static const VkAllocationCreateInfoVMA none;
    const VkAllocationCreateInfoVMA *options =
        chain_find(usage->pNext, VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA);
    return options ? options : &none;
}

static VkResult rank_types(struct device *device, const char *command, const VkMemoryUsageInfoVMA *usage,
                           uint32_t accepted, bool used_directly, struct type_ranking *ranking)
{
    VkResult result = check_structure(command, usage, VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA);
    if (result != VK_SUCCESS)
        return result;
    if ((uint32_t)usage->usage > VK_MEMORY_USAGE_TRANSIENT_VMA)
        return misuse(command, "usage is not a VkMemoryUsageVMA");
    struct pool *pool = NULL;
    result = custom_pools_find_optional(device, command, options_in(usage)->pool, &pool);
    if (result != VK_SUCCESS)
        return result;
    if (pool)
        accepted &= 1U << pool->settings.type;
    *ranking = type_ranking_for(&device->physical->memory, usage, accepted, used_directly);
    return ranking->count > 0 ? VK_SUCCESS : VK_ERROR_FEATURE_NOT_PRESENT;
}

static VkResult find_type(struct device *device, const char *command, const VkMemoryUsageInfoVMA *usage,
                          uint32_t accepted, bool used_directly, uint32_t *type)
{
    struct type_ranking ranking;
    VkResult result = rank_types(device, command, usage, accepted, used_directly, &ranking);
    if (result == VK_SUCCESS)
        *type = ranking.types[0];
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_FindMemoryTypeVMA(VkDevice handle, const VkMemoryUsageInfoVMA *usage,
                                                       uint32_t *type)
{
    return find_type(device_from(handle), "vkFindMemoryTypeVMA", usage, UINT32_MAX, false, type);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_FindBufferMemoryTypeVMA(VkDevice handle, const VkBufferCreateInfo *info,
                                                             const VkMemoryUsageInfoVMA *usage,
                                                             uint32_t *type)
{
    struct device *device = device_from(handle);
    VkBuffer buffer = VK_NULL_HANDLE;
    VkResult result = layer_CreateBuffer(handle, info, device_callbacks(device), &buffer);
    if (result != VK_SUCCESS)
        return result;
    uint32_t accepted = needs_of_buffer(device, buffer).driver.memoryTypeBits;
    layer_DestroyBuffer(handle, buffer, device_callbacks(device));
    return find_type(device, "vkFindBufferMemoryTypeVMA", usage, accepted, buffer_is_used_directly(info),
                     type);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_FindImageMemoryTypeVMA(VkDevice handle, const VkImageCreateInfo *info,
                                                            const VkMemoryUsageInfoVMA *usage, uint32_t *type)
{
    struct device *device = device_from(handle);
    VkImage image = VK_NULL_HANDLE;
    VkResult result = layer_CreateImage(handle, info, device_callbacks(device), &image);
    if (result != VK_SUCCESS)
        return result;
    uint32_t accepted = needs_of_image(device, image, 0).driver.memoryTypeBits;
    layer_DestroyImage(handle, image, device_callbacks(device));
    return find_type(device, "vkFindImageMemoryTypeVMA", usage, accepted, image_is_used_directly(info), type);
}

static bool should_dedicate(struct device *device, const VkMemoryDedicatedAllocateInfo *resource,
                            const VkAllocationCreateInfoVMA *options)
{
    if (!device->capabilities.dedication)
        return false;
    struct dedication wish = requirements_ask_about_dedication(device, resource);
    if (wish.required || options->flags & VK_ALLOCATION_CREATE_CAN_ALIAS_BIT_VMA)
        return wish.required;
    return options->flags & VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA ||
           (wish.preferred && !options_want_sharing(options));
}

static VkResult allocate_for(struct device *device, const char *command, const struct resource *resource,
                             const VkMemoryUsageInfoVMA *usage, const VkAllocationCallbacks *callbacks,
                             VkDeviceMemory *memory)
{
    struct needs needs = needs_of(device, resource);
    struct type_ranking ranking;
    VkResult result =
        rank_types(device, command, usage, needs.driver.memoryTypeBits, resource->used_directly, &ranking);
    if (result != VK_SUCCESS)
        return result;
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, usage->pNext,
                                 alignments_report(device, &needs), 0};

    // An external resource is not reported any larger, and in a pool it would then lack its alignment.
    uint64_t page = needs.non_linear ? device->physical->properties.limits.bufferImageGranularity : 0;
    if (options_in(usage)->pool)
        info.allocationSize = max_u64(info.allocationSize, max_u64(needs.driver.alignment, page));

    VkMemoryDedicatedAllocateInfo dedication = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, info.pNext,
                                                resource->image, resource->buffer};
    if (!chain_find(info.pNext, dedication.sType) &&
        should_dedicate(device, &dedication, options_in(usage))) {
        info.pNext = &dedication;
        info.allocationSize = needs.driver.size;
    }
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, info.pNext,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
    if (resource->buffer && device->capabilities.device_address && !chain_find(info.pNext, flags.sType))
        info.pNext = &flags;

    for (uint32_t i = 0; i < ranking.count; i++) {
        info.memoryTypeIndex = ranking.types[i];
        result = memory_allocate_in_type_asked_for(device, &info, callbacks, memory);
        if (!is_shortage(result))
            break;
    }
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_AllocateBufferMemoryVMA(VkDevice handle, VkBuffer buffer,
                                                             const VkMemoryUsageInfoVMA *usage,
                                                             const VkAllocationCallbacks *callbacks,
                                                             VkDeviceMemory *memory)
{
    static const char command[] = "vkAllocateBufferMemoryVMA";
    *memory = VK_NULL_HANDLE;
    if (!buffer)
        return misuse(command, "the buffer is null");
    return allocate_for(device_from(handle), command, &(struct resource){.buffer = buffer}, usage, callbacks,
                        memory);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_AllocateImageMemoryVMA(VkDevice handle, VkImage image,
                                                            const VkMemoryUsageInfoVMA *usage,
                                                            const VkAllocationCallbacks *callbacks,
                                                            VkDeviceMemory *memory)
{
    static const char command[] = "vkAllocateImageMemoryVMA";
    struct device *device = device_from(handle);
    *memory = VK_NULL_HANDLE;
    if (!image || traits_of_image(device, image) & (TRAIT_DISJOINT | TRAIT_SPARSE))
        return misuse(command, "the image is null, disjoint or sparse");
    return allocate_for(device, command, &(struct resource){.image = image}, usage, callbacks, memory);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateBufferVMA(VkDevice handle, const VkBufferCreateInfo *info,
                                                     const VkMemoryUsageInfoVMA *usage,
                                                     const VkAllocationCallbacks *callbacks, VkBuffer *buffer,
                                                     VkDeviceMemory *memory)
{
    static const char command[] = "vkCreateBufferVMA";
    *buffer = VK_NULL_HANDLE;
    *memory = VK_NULL_HANDLE;
    if (info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT)
        return misuse(command, "the buffer is sparse");
    struct resource made = {.used_directly = buffer_is_used_directly(info)};
    VkResult result = layer_CreateBuffer(handle, info, callbacks, &made.buffer);
    if (result != VK_SUCCESS)
        return result;
    result = allocate_for(device_from(handle), command, &made, usage, callbacks, memory);
    if (result == VK_SUCCESS)
        result = layer_BindBufferMemory(handle, made.buffer, *memory, 0);
    if (result == VK_SUCCESS) {
        *buffer = made.buffer;
        return VK_SUCCESS;
    }
    layer_DestroyBufferVMA(handle, made.buffer, *memory, callbacks);
    *memory = VK_NULL_HANDLE;
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateImageVMA(VkDevice handle, const VkImageCreateInfo *info,
                                                    const VkMemoryUsageInfoVMA *usage,
                                                    const VkAllocationCallbacks *callbacks, VkImage *image,
                                                    VkDeviceMemory *memory)
{
    static const char command[] = "vkCreateImageVMA";
    *image = VK_NULL_HANDLE;
    *memory = VK_NULL_HANDLE;
    if (traits_of_image_info(info) & (TRAIT_DISJOINT | TRAIT_SPARSE))
        return misuse(command, "the image is disjoint or sparse");
    struct resource made = {.used_directly = image_is_used_directly(info)};
    VkResult result = layer_CreateImage(handle, info, callbacks, &made.image);
    if (result != VK_SUCCESS)
        return result;
    result = allocate_for(device_from(handle), command, &made, usage, callbacks, memory);
    if (result == VK_SUCCESS)
        result = layer_BindImageMemory(handle, made.image, *memory, 0);
    if (result == VK_SUCCESS) {
        *image = made.image;
        return VK_SUCCESS;
    }
    layer_DestroyImageVMA(handle, made.image, *memory, callbacks);
    *memory = VK_NULL_HANDLE;
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyBufferVMA(VkDevice handle, VkBuffer buffer, VkDeviceMemory memory,
                                                  const VkAllocationCallbacks *callbacks)
{
    layer_DestroyBuffer(handle, buffer, callbacks);
    layer_FreeMemory(handle, memory, callbacks);
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyImageVMA(VkDevice handle, VkImage image, VkDeviceMemory memory,
                                                 const VkAllocationCallbacks *callbacks)
{
    layer_DestroyImage(handle, image, callbacks);
    layer_FreeMemory(handle, memory, callbacks);
}
