// Choosing memory for a resource, allocating it, and creating the two together.
#include "layer/base/chain.h"
#include "layer/core/bind/requirements.h"
#include "layer/core/memory/placing.h"
#include "layer/features/extension/custom_pools.h"
#include "layer/features/extension/options.h"
#include "layer/features/extension/type_choice.h"

// A buffer or an image.
struct target {
    VkBuffer buffer;
    VkImage image;
    bool used_directly; // for more than transfers; false if that is not known
};

static struct needs needs_of(struct extension *extension, const struct target *resource)
{
    return resource->image ? needs_of_image(extension->core, resource->image, 0)
                           : needs_of_buffer(extension->core, resource->buffer);
}

static const VkAllocationCreateInfoVMA *options_in(const VkMemoryUsageInfoVMA *usage)
{
    static const VkAllocationCreateInfoVMA none;
    const VkAllocationCreateInfoVMA *options =
        chain_find(usage->pNext, VK_STRUCTURE_TYPE_ALLOCATION_CREATE_INFO_VMA);
    return options ? options : &none;
}

static VkResult rank_types(struct extension *extension, const char *command,
                           const VkMemoryUsageInfoVMA *usage, uint32_t accepted, bool used_directly,
                           struct type_ranking *ranking)
{
    VkResult result = check_structure(command, usage, VK_STRUCTURE_TYPE_MEMORY_USAGE_INFO_VMA);
    if (result != VK_SUCCESS)
        return result;
    if ((uint32_t)usage->usage > VK_MEMORY_USAGE_TRANSIENT_VMA)
        return misuse(command, "usage is not a VkMemoryUsageVMA");
    struct pool *pool = NULL;
    result = custom_pools_find_optional(extension, command, options_in(usage)->pool, &pool);
    if (result != VK_SUCCESS)
        return result;
    if (pool)
        accepted &= 1U << pool->settings.type;
    *ranking = type_ranking_for(&extension->device->physical->memory, usage, accepted, used_directly);
    return ranking->count > 0 ? VK_SUCCESS : VK_ERROR_FEATURE_NOT_PRESENT;
}

static VkResult find_type(struct extension *extension, const char *command, const VkMemoryUsageInfoVMA *usage,
                          uint32_t accepted, bool used_directly, uint32_t *type)
{
    struct type_ranking ranking;
    VkResult result = rank_types(extension, command, usage, accepted, used_directly, &ranking);
    if (result == VK_SUCCESS)
        *type = ranking.types[0];
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_FindMemoryTypeVMA(VkDevice handle, const VkMemoryUsageInfoVMA *usage,
                                                       uint32_t *type)
{
    return find_type(extension_from(handle), "vkFindMemoryTypeVMA", usage, UINT32_MAX, false, type);
}

static bool should_dedicate(struct extension *extension, const VkMemoryDedicatedAllocateInfo *resource,
                            const VkAllocationCreateInfoVMA *options)
{
    if (!extension->device->capabilities.dedication)
        return false;
    struct dedication wish = requirements_ask_about_dedication(extension->core, resource);
    if (wish.required || options->flags & VK_ALLOCATION_CREATE_CAN_ALIAS_BIT_VMA)
        return wish.required;
    return options->flags & VK_ALLOCATION_CREATE_DEDICATED_BIT_VMA ||
           (wish.preferred && !options_want_sharing(options));
}

static VkResult allocate_in_best_type(struct extension *extension, VkMemoryAllocateInfo info,
                                      const struct needs *needs, const struct type_ranking *ranking,
                                      const VkAllocationCallbacks *callbacks, VkDeviceMemory *memory)
{
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, info.pNext,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT, 0};
    bool may_hold_buffers = !needs->kind || needs->kind == MARK_BUFFER;
    if (may_hold_buffers && extension->device->capabilities.device_address &&
        !chain_find(info.pNext, flags.sType))
        info.pNext = &flags;

    VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    for (uint32_t i = 0; i < ranking->count && is_shortage(result); i++) {
        info.memoryTypeIndex = ranking->types[i];
        result = options_allocate(extension, &info, callbacks, needs, memory);
    }
    return result;
}

static VkResult allocate_for(struct extension *extension, const char *command, const struct target *resource,
                             const VkMemoryUsageInfoVMA *usage, const VkAllocationCallbacks *callbacks,
                             VkDeviceMemory *memory)
{
    if (extension_check_order(extension, command) != VK_SUCCESS)
        return VK_ERROR_INVALID_USAGE_VMA;
    struct needs needs = needs_of(extension, resource);
    struct type_ranking ranking;
    VkResult result =
        rank_types(extension, command, usage, needs.driver.memoryTypeBits, resource->used_directly, &ranking);
    if (result != VK_SUCCESS)
        return result;
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, usage->pNext,
                                 alignments_report(&extension->core->alignments, &needs), 0};

    VkMemoryDedicatedAllocateInfo dedication = {VK_STRUCTURE_TYPE_MEMORY_DEDICATED_ALLOCATE_INFO, info.pNext,
                                                resource->image, resource->buffer};
    if (!chain_find(info.pNext, dedication.sType) &&
        should_dedicate(extension, &dedication, options_in(usage))) {
        info.pNext = &dedication;
        info.allocationSize = needs.driver.size;
    }
    return allocate_in_best_type(extension, info, &needs, &ranking, callbacks, memory);
}

// `description` is optional.
static VkResult check_description(const char *command, const VkAllocationInfoVMA *description)
{
    return description ? check_structure(command, description, VK_STRUCTURE_TYPE_ALLOCATION_INFO_VMA)
                       : VK_SUCCESS;
}

// Passes on the result of a command that has allocated `memory` if it succeeded.
static VkResult describe(VkResult result, VkDevice handle, VkDeviceMemory memory,
                         VkAllocationInfoVMA *description)
{
    return result == VK_SUCCESS && description ? layer_GetAllocationInfoVMA(handle, memory, description)
                                               : result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_AllocateMemoryForRequirementsVMA(
    VkDevice handle, const VkMemoryRequirements *requirements, const VkMemoryUsageInfoVMA *usage,
    const VkAllocationCallbacks *callbacks, VkDeviceMemory *memory, VkAllocationInfoVMA *description)
{
    static const char command[] = "vkAllocateMemoryForRequirementsVMA";
    struct extension *extension = extension_from(handle);
    *memory = VK_NULL_HANDLE;
    if (!requirements || requirements->size == 0)
        return misuse(command, "the requirements are missing, or their size is 0");
    if (!is_valid_alignment(requirements->alignment))
        return misuse(command, "alignment " ALIGNMENT_RULE);
    struct needs needs = {.driver = *requirements};
    needs.driver.alignment = max_u64(requirements->alignment, 1);
    struct type_ranking ranking;
    VkResult result = extension_check_order(extension, command);
    if (result == VK_SUCCESS)
        result = check_description(command, description);
    if (result == VK_SUCCESS)
        result = rank_types(extension, command, usage, requirements->memoryTypeBits, false, &ranking);
    if (result != VK_SUCCESS)
        return result;
    VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, usage->pNext, requirements->size, 0};
    result = allocate_in_best_type(extension, info, &needs, &ranking, callbacks, memory);
    return describe(result, handle, *memory, description);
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
    return allocate_for(extension_from(handle), command, &(struct target){.buffer = buffer}, usage, callbacks,
                        memory);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_AllocateImageMemoryVMA(VkDevice handle, VkImage image,
                                                            const VkMemoryUsageInfoVMA *usage,
                                                            const VkAllocationCallbacks *callbacks,
                                                            VkDeviceMemory *memory)
{
    static const char command[] = "vkAllocateImageMemoryVMA";
    struct extension *extension = extension_from(handle);
    *memory = VK_NULL_HANDLE;
    if (!image || traits_of_image(&extension->core->resources, image) & (TRAIT_DISJOINT | TRAIT_SPARSE))
        return misuse(command, "the image is null, disjoint or sparse");
    return allocate_for(extension, command, &(struct target){.image = image}, usage, callbacks, memory);
}

// One of the two infos is NULL.
static VkResult create(VkDevice handle, const VkBufferCreateInfo *buffer, const VkImageCreateInfo *image,
                       const VkAllocationCallbacks *callbacks, struct target *target)
{
    const struct device_commands *commands = extension_from(handle)->commands;
    // Buffers and images have the same two bits.
    uint64_t transfers = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT;
    *target = (struct target){.used_directly = (image ? image->usage : buffer_usage_of(buffer)) & ~transfers};
    return buffer ? commands->CreateBuffer(handle, buffer, callbacks, &target->buffer)
                  : commands->CreateImage(handle, image, callbacks, &target->image);
}

static void destroy(VkDevice handle, struct target target, VkDeviceMemory memory,
                    const VkAllocationCallbacks *callbacks)
{
    const struct device_commands *commands = extension_from(handle)->commands;
    if (target.buffer)
        commands->DestroyBuffer(handle, target.buffer, callbacks);
    if (target.image)
        commands->DestroyImage(handle, target.image, callbacks);
    commands->FreeMemory(handle, memory, callbacks);
}

static VkResult find_type_for(VkDevice handle, const char *command, const VkBufferCreateInfo *buffer,
                              const VkImageCreateInfo *image, const VkMemoryUsageInfoVMA *usage,
                              uint32_t *type)
{
    struct extension *extension = extension_from(handle);
    struct target target;
    VkResult result = create(handle, buffer, image, device_callbacks(extension->device), &target);
    if (result != VK_SUCCESS)
        return result;
    uint32_t accepted = needs_of(extension, &target).driver.memoryTypeBits;
    destroy(handle, target, VK_NULL_HANDLE, device_callbacks(extension->device));
    return find_type(extension, command, usage, accepted, target.used_directly, type);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_FindBufferMemoryTypeVMA(VkDevice handle, const VkBufferCreateInfo *info,
                                                             const VkMemoryUsageInfoVMA *usage,
                                                             uint32_t *type)
{
    return find_type_for(handle, "vkFindBufferMemoryTypeVMA", info, NULL, usage, type);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_FindImageMemoryTypeVMA(VkDevice handle, const VkImageCreateInfo *info,
                                                            const VkMemoryUsageInfoVMA *usage, uint32_t *type)
{
    return find_type_for(handle, "vkFindImageMemoryTypeVMA", NULL, info, usage, type);
}

// After a failure `*made` and `*memory` are null.
static VkResult create_bound(VkDevice handle, const char *command, const VkBufferCreateInfo *buffer,
                             const VkImageCreateInfo *image, const VkMemoryUsageInfoVMA *usage,
                             const VkAllocationCallbacks *callbacks, struct target *made,
                             VkDeviceMemory *memory, VkAllocationInfoVMA *description)
{
    struct extension *extension = extension_from(handle);
    *memory = VK_NULL_HANDLE;
    if (check_description(command, description) != VK_SUCCESS)
        return VK_ERROR_INVALID_USAGE_VMA;
    if (buffer ? buffer->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT
               : traits_of_image_info(image) & (TRAIT_DISJOINT | TRAIT_SPARSE))
        return misuse(command, buffer ? "the buffer is sparse" : "the image is disjoint or sparse");
    struct target target;
    VkResult result = create(handle, buffer, image, callbacks, &target);
    if (result != VK_SUCCESS)
        return result;
    VkDeviceMemory its = VK_NULL_HANDLE;
    result = allocate_for(extension, command, &target, usage, callbacks, &its);
    if (result == VK_SUCCESS)
        result = buffer ? extension->commands->BindBufferMemory(handle, target.buffer, its, 0)
                        : extension->commands->BindImageMemory(handle, target.image, its, 0);
    if (result == VK_SUCCESS) {
        *made = target;
        *memory = its;
    } else {
        destroy(handle, target, its, callbacks);
    }
    return describe(result, handle, its, description);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateBufferVMA(VkDevice handle, const VkBufferCreateInfo *info,
                                                     const VkMemoryUsageInfoVMA *usage,
                                                     const VkAllocationCallbacks *callbacks, VkBuffer *buffer,
                                                     VkDeviceMemory *memory)
{
    struct target made = {0};
    VkResult result =
        create_bound(handle, "vkCreateBufferVMA", info, NULL, usage, callbacks, &made, memory, NULL);
    *buffer = made.buffer;
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateImageVMA(VkDevice handle, const VkImageCreateInfo *info,
                                                    const VkMemoryUsageInfoVMA *usage,
                                                    const VkAllocationCallbacks *callbacks, VkImage *image,
                                                    VkDeviceMemory *memory)
{
    struct target made = {0};
    VkResult result =
        create_bound(handle, "vkCreateImageVMA", NULL, info, usage, callbacks, &made, memory, NULL);
    *image = made.image;
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateBuffer2VMA(VkDevice handle, const VkBufferCreateInfo *info,
                                                      const VkMemoryUsageInfoVMA *usage,
                                                      const VkAllocationCallbacks *callbacks,
                                                      VkBuffer *buffer, VkDeviceMemory *memory,
                                                      VkAllocationInfoVMA *description)
{
    struct target made = {0};
    VkResult result =
        create_bound(handle, "vkCreateBuffer2VMA", info, NULL, usage, callbacks, &made, memory, description);
    *buffer = made.buffer;
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateImage2VMA(VkDevice handle, const VkImageCreateInfo *info,
                                                     const VkMemoryUsageInfoVMA *usage,
                                                     const VkAllocationCallbacks *callbacks, VkImage *image,
                                                     VkDeviceMemory *memory, VkAllocationInfoVMA *description)
{
    struct target made = {0};
    VkResult result =
        create_bound(handle, "vkCreateImage2VMA", NULL, info, usage, callbacks, &made, memory, description);
    *image = made.image;
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyBufferVMA(VkDevice handle, VkBuffer buffer, VkDeviceMemory memory,
                                                  const VkAllocationCallbacks *callbacks)
{
    if (extension_check_order(extension_from(handle), "vkDestroyBufferVMA") == VK_SUCCESS)
        destroy(handle, (struct target){.buffer = buffer}, memory, callbacks);
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyImageVMA(VkDevice handle, VkImage image, VkDeviceMemory memory,
                                                 const VkAllocationCallbacks *callbacks)
{
    if (extension_check_order(extension_from(handle), "vkDestroyImageVMA") == VK_SUCCESS)
        destroy(handle, (struct target){.image = image}, memory, callbacks);
}
