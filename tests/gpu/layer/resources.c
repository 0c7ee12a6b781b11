// Buffers and images, which keep the driver's handles, and what they require of memory.
#include <inttypes.h>
#include <stdlib.h>

#include "tests/gpu/layer/state.h"

struct gpu_resource *resource_create(uint32_t part_count, const VkAllocationCallbacks *callbacks)
{
    struct gpu_resource *resource = zeroed_or_abort(sizeof *resource + part_count * sizeof *resource->parts);
    resource->part_count = part_count;
    resource->has_callbacks = callbacks;
    return resource;
}

struct gpu_resource *resource_find_locked(struct gpu_device *device, uint64_t handle)
{
    struct table_node *node = table_find(&device->resources, handle);
    if (!node)
        violation_locked(device, TEST_GPU_UNKNOWN_HANDLE,
                         "resource %#" PRIx64 " was never created, or is destroyed", handle);
    return (struct gpu_resource *)node;
}

void resource_destroy_locked(void *device, struct table_node *node)
{
    struct gpu_resource *resource = (struct gpu_resource *)node;
    for (struct gpu_part *part = resource->parts; part < resource->parts + resource->part_count; part++) {
        if (!part->memory)
            continue;
        table_remove(&part->memory->edges, &part->edges[0].node);
        table_remove(&part->memory->edges, &part->edges[1].node);
        memory_release_locked(part->memory);
    }
    table_remove(&((struct gpu_device *)device)->resources, node);
    free(resource);
}

bool resource_destroy(VkDevice handle, uint64_t destroyed, const VkAllocationCallbacks *callbacks)
{
    if (!destroyed)
        return false;
    struct gpu_device *device = device_lock(handle);
    struct gpu_resource *resource = resource_find_locked(device, destroyed);
    bool valid = resource && resource->has_callbacks == (callbacks != NULL);
    if (valid)
        resource_destroy_locked(device, &resource->node);
    else if (resource)
        violation_locked(device, TEST_GPU_WRONG_CALLBACKS,
                         "a resource is destroyed with other allocation callbacks");
    device_unlock(device, VK_SUCCESS);
    return valid;
}

static void buffer_adjust_locked(const struct gpu_device *device, const VkBufferCreateInfo *info,
                                 VkMemoryRequirements *requirements)
{
    profile_adjust_buffer(device->profile, info, requirements);
    if (device->settings.buffer_alignment > requirements->alignment)
        requirements->alignment = device->settings.buffer_alignment;
}

static void image_adjust_locked(const struct gpu_device *device, const VkImageCreateInfo *info,
                                VkMemoryRequirements *requirements)
{
    profile_adjust_image(device->profile, info, requirements);
    if (device->settings.image_alignment > requirements->alignment)
        requirements->alignment = device->settings.image_alignment;
}

static void resource_add_locked(struct gpu_device *device, struct gpu_resource *resource, uint64_t handle)
{
    resource->prefers_dedicated = device->settings.prefers_dedicated;
    resource->requires_dedicated = device->settings.requires_dedicated;
    resource->latest.requirements = resource->parts[0].requirements;
    device->counters.sparse_resources_created += resource->latest.sparse;
    table_insert(&device->resources, &resource->node, handle);
}

static VkDeviceSize size_in_whole_pages(const VkMemoryRequirements *requirements)
{
    return (requirements->size + requirements->alignment - 1) & ~(requirements->alignment - 1);
}

VkResult VKAPI_CALL gpu_CreateBuffer(VkDevice handle, const VkBufferCreateInfo *info,
                                     const VkAllocationCallbacks *callbacks, VkBuffer *out)
{
    struct gpu_device *device = device_lock(handle);
    VkResult result = call_begin_locked(device, TEST_GPU_CREATE_BUFFER);
    if (result == VK_SUCCESS)
        result = device->next.CreateBuffer(handle, info, NULL, out);
    if (result != VK_SUCCESS)
        return device_unlock(device, result);

    struct gpu_resource *resource = resource_create(1, callbacks);
    resource->linear = true;
    resource->needs_address = info->usage & VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT;
    resource->latest.sparse = info->flags & VK_BUFFER_CREATE_SPARSE_BINDING_BIT;
    VkMemoryRequirements *requirements = &resource->parts[0].requirements;
    device->next.GetBufferMemoryRequirements(handle, *out, requirements);
    resource->driver_size = size_in_whole_pages(requirements);
    buffer_adjust_locked(device, info, requirements);
    resource_add_locked(device, resource, (uint64_t)*out);
    return device_unlock(device, VK_SUCCESS);
}

static uint32_t disjoint_plane_count(const VkImageCreateInfo *info)
{
    if (!(info->flags & VK_IMAGE_CREATE_DISJOINT_BIT))
        return 1;
    // The 8-bit formats stand for all; a test that needs another adds it here.
    return info->format == VK_FORMAT_G8_B8_R8_3PLANE_420_UNORM ||
                   info->format == VK_FORMAT_G8_B8_R8_3PLANE_422_UNORM ||
                   info->format == VK_FORMAT_G8_B8_R8_3PLANE_444_UNORM
               ? 3
               : 2;
}

static VkMemoryRequirements plane_query(const struct gpu_device *device, VkImage image, uint32_t plane)
{
    VkImagePlaneMemoryRequirementsInfo plane_info = {VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO,
                                                     NULL, VK_IMAGE_ASPECT_PLANE_0_BIT << plane};
    VkImageMemoryRequirementsInfo2 info = {VK_STRUCTURE_TYPE_IMAGE_MEMORY_REQUIREMENTS_INFO_2, &plane_info,
                                           image};
    VkMemoryRequirements2 out = {.sType = VK_STRUCTURE_TYPE_MEMORY_REQUIREMENTS_2};
    device->next.GetImageMemoryRequirements2(device->handle, &info, &out);
    return out.memoryRequirements;
}

VkResult VKAPI_CALL gpu_CreateImage(VkDevice handle, const VkImageCreateInfo *info,
                                    const VkAllocationCallbacks *callbacks, VkImage *out)
{
    struct gpu_device *device = device_lock(handle);
    VkResult result = call_begin_locked(device, TEST_GPU_CREATE_IMAGE);
    if (result == VK_SUCCESS)
        result = device->next.CreateImage(handle, info, NULL, out);
    if (result != VK_SUCCESS)
        return device_unlock(device, result);

    struct gpu_resource *resource = resource_create(disjoint_plane_count(info), callbacks);
    resource->linear = info->tiling == VK_IMAGE_TILING_LINEAR;
    resource->latest.sparse = info->flags & VK_IMAGE_CREATE_SPARSE_BINDING_BIT;
    for (uint32_t i = 0; i < resource->part_count; i++) {
        VkMemoryRequirements *requirements = &resource->parts[i].requirements;
        if (resource->part_count > 1)
            *requirements = plane_query(device, *out, i);
        else
            device->next.GetImageMemoryRequirements(handle, *out, requirements);
        resource->driver_size = size_in_whole_pages(requirements);
        image_adjust_locked(device, info, requirements);
    }
    resource_add_locked(device, resource, (uint64_t)*out);
    return device_unlock(device, VK_SUCCESS);
}

void VKAPI_CALL gpu_DestroyBuffer(VkDevice handle, VkBuffer buffer, const VkAllocationCallbacks *callbacks)
{
    if (resource_destroy(handle, (uint64_t)buffer, callbacks))
        device_find(handle)->next.DestroyBuffer(handle, buffer, NULL);
}

void VKAPI_CALL gpu_DestroyImage(VkDevice handle, VkImage image, const VkAllocationCallbacks *callbacks)
{
    if (resource_destroy(handle, (uint64_t)image, callbacks))
        device_find(handle)->next.DestroyImage(handle, image, NULL);
}

static void dedication_report(void *chain, bool prefers, bool requires)
{
    VkMemoryDedicatedRequirements *dedicated =
        chain_find(chain, VK_STRUCTURE_TYPE_MEMORY_DEDICATED_REQUIREMENTS);
    if (!dedicated)
        return;
    dedicated->prefersDedicatedAllocation = prefers || requires;
    dedicated->requiresDedicatedAllocation = requires;
}

static void requirements_report(VkDevice handle, uint64_t queried, uint32_t part, VkMemoryRequirements *out,
                                void *chain)
{
    struct gpu_device *device = device_lock(handle);
    const struct gpu_resource *resource = resource_find_locked(device, queried);
    if (resource && part < resource->part_count) {
        *out = resource->parts[part].requirements;
        dedication_report(chain, resource->prefers_dedicated, resource->requires_dedicated);
    }
    device_unlock(device, VK_SUCCESS);
}

void VKAPI_CALL gpu_GetBufferMemoryRequirements(VkDevice handle, VkBuffer buffer, VkMemoryRequirements *out)
{
    requirements_report(handle, (uint64_t)buffer, 0, out, NULL);
}

void VKAPI_CALL gpu_GetImageMemoryRequirements(VkDevice handle, VkImage image, VkMemoryRequirements *out)
{
    requirements_report(handle, (uint64_t)image, 0, out, NULL);
}

void VKAPI_CALL gpu_GetBufferMemoryRequirements2(VkDevice handle, const VkBufferMemoryRequirementsInfo2 *info,
                                                 VkMemoryRequirements2 *out)
{
    requirements_report(handle, (uint64_t)info->buffer, 0, &out->memoryRequirements, out->pNext);
}

void VKAPI_CALL gpu_GetImageMemoryRequirements2(VkDevice handle, const VkImageMemoryRequirementsInfo2 *info,
                                                VkMemoryRequirements2 *out)
{
    const VkImagePlaneMemoryRequirementsInfo *plane =
        chain_find(info, VK_STRUCTURE_TYPE_IMAGE_PLANE_MEMORY_REQUIREMENTS_INFO);
    requirements_report(handle, (uint64_t)info->image, plane ? PLANE_INDEX(plane->planeAspect) : 0,
                        &out->memoryRequirements, out->pNext);
}

void VKAPI_CALL gpu_GetDeviceBufferMemoryRequirements(VkDevice handle,
                                                      const VkDeviceBufferMemoryRequirements *info,
                                                      VkMemoryRequirements2 *out)
{
    struct gpu_device *device = device_lock(handle);
    device->next.GetDeviceBufferMemoryRequirements(handle, info, out);
    buffer_adjust_locked(device, info->pCreateInfo, &out->memoryRequirements);
    dedication_report(out->pNext, device->settings.prefers_dedicated, device->settings.requires_dedicated);
    device_unlock(device, VK_SUCCESS);
}

void VKAPI_CALL gpu_GetDeviceImageMemoryRequirements(VkDevice handle,
                                                     const VkDeviceImageMemoryRequirements *info,
                                                     VkMemoryRequirements2 *out)
{
    struct gpu_device *device = device_lock(handle);
    device->next.GetDeviceImageMemoryRequirements(handle, info, out);
    image_adjust_locked(device, info->pCreateInfo, &out->memoryRequirements);
    dedication_report(out->pNext, device->settings.prefers_dedicated, device->settings.requires_dedicated);
    device_unlock(device, VK_SUCCESS);
}
