#include "layer/bind/resources.h"

#include "layer/auto_defragment/buffers.h"
#include "layer/base/chain.h"
#include "layer/device.h"

// A driver may give equal objects the same handle, so an entry counts them, above the traits.
#define ONE_OBJECT (UINT64_C(1) << 32)

uint64_t buffer_usage_of(const VkBufferCreateInfo *info)
{
    const struct buffer_usage2 *usage2 = chain_find(info->pNext, STRUCTURE_TYPE_BUFFER_USAGE_FLAGS_2);
    return usage2 ? usage2->usage : info->usage;
}

unsigned traits_of_buffer_info(const VkBufferCreateInfo *info)
{
    if (!info->pNext)
        return 0;
    const VkExternalMemoryBufferCreateInfo *external =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO);
    const VkDedicatedAllocationBufferCreateInfoNV *dedicated =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_BUFFER_CREATE_INFO_NV);
    return (external && external->handleTypes) || (dedicated && dedicated->dedicatedAllocation)
               ? TRAIT_EXTERNAL
               : 0;
}

unsigned traits_of_image_info(const VkImageCreateInfo *info)
{
    const VkExternalMemoryImageCreateInfo *external =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO);
    const VkExternalMemoryImageCreateInfoNV *external_nv =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_IMAGE_CREATE_INFO_NV);
    const VkDedicatedAllocationImageCreateInfoNV *dedicated =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_DEDICATED_ALLOCATION_IMAGE_CREATE_INFO_NV);
    const struct image_create_flags2 *flags2 = chain_find(info->pNext, STRUCTURE_TYPE_IMAGE_CREATE_FLAGS_2);
    uint64_t flags = flags2 ? flags2->flags : info->flags;

    unsigned traits = 0;
    if ((external && external->handleTypes) || (external_nv && external_nv->handleTypes) ||
        (dedicated && dedicated->dedicatedAllocation))
        traits |= TRAIT_EXTERNAL;
    if (info->tiling != VK_IMAGE_TILING_OPTIMAL)
        traits |= info->tiling == VK_IMAGE_TILING_LINEAR ? TRAIT_LINEAR_TILING : TRAIT_MODIFIER_TILING;
    if (flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT)
        traits |= TRAIT_SPARSE;
    if (flags & VK_IMAGE_CREATE_DISJOINT_BIT)
        traits |= TRAIT_DISJOINT;
    return traits;
}

static unsigned look_up(struct trait_table *table, uint64_t handle)
{
    if (RELAXED_LOAD(table->count) == 0)
        return 0;
    lock_acquire(&table->lock);
    const uint64_t *entry = handle_map_find(&table->map, handle);
    unsigned traits = entry ? (uint32_t)*entry : 0;
    lock_release(&table->lock);
    return traits;
}

unsigned traits_of_buffer(struct device *device, VkBuffer buffer)
{
    return look_up(&device->resources.buffers, (uint64_t)buffer);
}

unsigned traits_of_image(struct device *device, VkImage image)
{
    return look_up(&device->resources.images, (uint64_t)image);
}

static bool reserve(const struct device *device, struct trait_table *table)
{
    lock_acquire(&table->lock);
    bool reserved = handle_map_reserve(&table->map, &device->host);
    lock_release(&table->lock);
    return reserved;
}

// `handle` is 0 if the driver failed.
static void record_reserved(struct trait_table *table, uint64_t handle, unsigned traits)
{
    lock_acquire(&table->lock);
    const uint64_t *entry = handle ? handle_map_find(&table->map, handle) : NULL;
    if (handle)
        handle_map_put_reserved(&table->map, handle, (entry ? *entry : traits) + ONE_OBJECT);
    else
        handle_map_cancel(&table->map);
    RELAXED_STORE(table->count, table->map.count);
    lock_release(&table->lock);
}

static void forget(struct trait_table *table, uint64_t handle)
{
    if (RELAXED_LOAD(table->count) == 0 || !handle)
        return;
    lock_acquire(&table->lock);
    uint64_t *entry = handle_map_find(&table->map, handle);
    if (entry && (*entry -= ONE_OBJECT) < ONE_OBJECT)
        handle_map_remove(&table->map, handle);
    RELAXED_STORE(table->count, table->map.count);
    lock_release(&table->lock);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateBuffer(VkDevice handle, const VkBufferCreateInfo *info,
                                                  const VkAllocationCallbacks *callbacks, VkBuffer *buffer)
{
    struct device *device = device_from(handle);
    unsigned traits = traits_of_buffer_info(info) | buffers_traits(device, info);
    if (traits && !reserve(device, &device->resources.buffers))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = device->capabilities.extension ? tracking_create_buffer(device, info, callbacks, buffer)
                                                     : buffers_create(device, info, callbacks, buffer);
    if (traits & TRAIT_PAGED && result == VK_SUCCESS)
        traits |= buffers_traits_of_new(device, *buffer);
    if (traits)
        record_reserved(&device->resources.buffers, result == VK_SUCCESS ? (uint64_t)*buffer : 0, traits);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateImage(VkDevice handle, const VkImageCreateInfo *info,
                                                 const VkAllocationCallbacks *callbacks, VkImage *image)
{
    struct device *device = device_from(handle);
    unsigned traits = traits_of_image_info(info);
    if (traits && !reserve(device, &device->resources.images))
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = device->capabilities.extension
                          ? tracking_create_image(device, info, callbacks, image)
                          : device->next.CreateImage(handle, info, callbacks, image);
    if (traits)
        record_reserved(&device->resources.images, result == VK_SUCCESS ? (uint64_t)*image : 0, traits);
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyBuffer(VkDevice handle, VkBuffer buffer,
                                               const VkAllocationCallbacks *callbacks)
{
    struct device *device = device_from(handle);
    bool made_sparse = buffer && buffers_is_sparse(device, buffer);
    forget(&device->resources.buffers, (uint64_t)buffer);
    if (device->capabilities.extension)
        tracking_forget(device, RESOURCE_BUFFER, (uint64_t)buffer);
    if (made_sparse)
        buffers_destroy(device, buffer, callbacks);
    else
        device->next.DestroyBuffer(handle, buffer, callbacks);
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyImage(VkDevice handle, VkImage image,
                                              const VkAllocationCallbacks *callbacks)
{
    struct device *device = device_from(handle);
    forget(&device->resources.images, (uint64_t)image);
    if (device->capabilities.extension)
        tracking_forget(device, RESOURCE_IMAGE, (uint64_t)image);
    device->next.DestroyImage(handle, image, callbacks);
}

void resources_finish(struct device *device)
{
    handle_map_finish(&device->resources.buffers.map, &device->host);
    handle_map_finish(&device->resources.images.map, &device->host);
}
