// The rules of binding.
#include <inttypes.h>

#include "tests/gpu/layer/state.h"

VkResult bind_check_memory_locked(struct gpu_device *device, const struct gpu_resource *resource,
                                  const VkMemoryRequirements *requirements, const struct gpu_memory *memory,
                                  VkDeviceSize offset)
{
    const struct test_gpu_memory *has = &memory->description;
    if (requirements->alignment && offset % requirements->alignment)
        return violation_locked(device, TEST_GPU_MISALIGNED_BIND,
                                "bind at %" PRIu64 " needs alignment %" PRIu64, offset,
                                requirements->alignment);
    if (offset >= has->size || requirements->size > has->size - offset)
        return violation_locked(device, TEST_GPU_OUT_OF_BOUNDS,
                                "bind of %" PRIu64 " bytes at %" PRIu64 " in memory of %" PRIu64,
                                requirements->size, offset, has->size);
    if (!(requirements->memoryTypeBits >> has->type & 1))
        return violation_locked(device, TEST_GPU_WRONG_MEMORY, "type %u is not among the resource's %#x",
                                has->type, requirements->memoryTypeBits);
    if (resource->needs_address && !(has->flags & VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT))
        return violation_locked(device, TEST_GPU_WRONG_MEMORY,
                                "a buffer's memory lacks the device address flag");
    if (has->dedicated_to ? has->dedicated_to != resource->node.key : resource->requires_dedicated)
        return violation_locked(device, TEST_GPU_WRONG_MEMORY, "memory is not dedicated to the resource");
    if (has->dedicated_to && offset != 0)
        return violation_locked(device, TEST_GPU_MISALIGNED_BIND, "dedicated memory is bound at an offset");
    return VK_SUCCESS;
}

static uint64_t edge_key(const struct gpu_device *device, VkDeviceSize offset, bool linear)
{
    return offset / device->limits.bufferImageGranularity * 2 + linear;
}

static VkResult pages_check_locked(struct gpu_device *device, const struct gpu_memory *memory, bool linear,
                                   VkDeviceSize begin, VkDeviceSize end)
{
    for (int side = 0; side < 2; side++) {
        const struct table_node *node =
            table_find(&memory->edges, edge_key(device, side ? end - 1 : begin, !linear));
        for (; node; node = table_find_next(node)) {
            const struct gpu_edge *other = (const struct gpu_edge *)node;
            if (other->end <= begin || end <= other->begin)
                return violation_locked(device, TEST_GPU_SHARED_PAGE,
                                        "linear and non-linear resources share a page: %" PRIu64
                                        " to %" PRIu64 " and %" PRIu64 " to %" PRIu64,
                                        begin, end, other->begin, other->end);
        }
    }
    return VK_SUCCESS;
}

static VkResult bind_part_locked(struct gpu_device *device, uint64_t handle, uint32_t part_index,
                                 VkDeviceMemory *memory_handle, VkDeviceSize offset)
{
    struct gpu_resource *resource = resource_find_locked(device, handle);
    struct gpu_memory *memory = resource ? memory_find_locked(device, *memory_handle) : NULL;
    if (!memory)
        return VIOLATED;
    if (part_index >= resource->part_count)
        return violation_locked(device, TEST_GPU_OUT_OF_BOUNDS, "the resource has no part %u", part_index);
    struct gpu_part *part = &resource->parts[part_index];
    if (part->memory || resource->latest.sparse)
        return violation_locked(device, TEST_GPU_BOUND_TWICE, "the resource is already bound, or is sparse");
    VkDeviceSize end = offset + part->requirements.size;
    VkResult result = bind_check_memory_locked(device, resource, &part->requirements, memory, offset);
    if (result == VK_SUCCESS)
        result = pages_check_locked(device, memory, resource->linear, offset, end);
    if (result == VK_SUCCESS)
        result = call_begin_locked(device, TEST_GPU_BIND);
    if (result != VK_SUCCESS)
        return result;

    part->memory = memory;
    memory->references++;
    for (int side = 0; side < 2; side++) {
        part->edges[side] = (struct gpu_edge){.begin = offset, .end = end};
        table_insert(&memory->edges, &part->edges[side].node,
                     edge_key(device, side ? end - 1 : offset, resource->linear));
    }
    resource->latest = (struct test_gpu_binding){*memory_handle, offset, part->requirements, false};
    *memory_handle = memory->real;
    return VK_SUCCESS;
}

VkResult bind_part(struct gpu_device *device, uint64_t handle, uint32_t part_index, VkDeviceMemory *memory,
                   VkDeviceSize offset)
{
    call_announce(device->handle, TEST_GPU_BIND);
    pthread_mutex_lock(&device->lock);
    return device_unlock(device, bind_part_locked(device, handle, part_index, memory, offset));
}

VkResult VKAPI_CALL gpu_BindBufferMemory(VkDevice handle, VkBuffer buffer, VkDeviceMemory memory,
                                         VkDeviceSize offset)
{
    struct gpu_device *device = device_find(handle);
    VkResult result = bind_part(device, (uint64_t)buffer, 0, &memory, offset);
    return result == VK_SUCCESS ? device->next.BindBufferMemory(handle, buffer, memory, offset) : result;
}

VkResult VKAPI_CALL gpu_BindImageMemory(VkDevice handle, VkImage image, VkDeviceMemory memory,
                                        VkDeviceSize offset)
{
    struct gpu_device *device = device_find(handle);
    VkResult result = bind_part(device, (uint64_t)image, 0, &memory, offset);
    return result == VK_SUCCESS ? device->next.BindImageMemory(handle, image, memory, offset) : result;
}

// Every bind of a batch is tried, and has its own status. Returns the batch's result so far.
static VkResult status_report(const void *chain, VkResult result, VkResult batch_result)
{
    const VkBindMemoryStatusKHR *status = chain_find(chain, VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS_KHR);
    if (status)
        *status->pResult = result;
    return batch_result == VK_SUCCESS ? result : batch_result;
}

VkResult VKAPI_CALL gpu_BindBufferMemory2(VkDevice handle, uint32_t count,
                                          const VkBindBufferMemoryInfo *infos)
{
    struct gpu_device *device = device_find(handle);
    VkResult batch_result = VK_SUCCESS;
    for (uint32_t i = 0; i < count; i++) {
        VkBindBufferMemoryInfo real = infos[i];
        VkResult result = bind_part(device, (uint64_t)real.buffer, 0, &real.memory, real.memoryOffset);
        if (result == VK_SUCCESS)
            result = device->next.BindBufferMemory2(handle, 1, &real);
        batch_result = status_report(real.pNext, result, batch_result);
    }
    return batch_result;
}

static VkResult image_bind(struct gpu_device *device, VkBindImageMemoryInfo info)
{
    const VkBindImageMemorySwapchainInfoKHR *swapchain =
        chain_find(&info, VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR);
    const VkBindImagePlaneMemoryInfo *plane =
        chain_find(&info, VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO);
    VkResult result = VK_SUCCESS;
    if (!swapchain || info.memory)
        result = bind_part(device, (uint64_t)info.image, plane ? PLANE_INDEX(plane->planeAspect) : 0,
                           &info.memory, info.memoryOffset);
    else if (swapchain->swapchain == TEST_GPU_SWAPCHAIN)
        return call_begin(device, TEST_GPU_BIND);
    return result == VK_SUCCESS ? device->next.BindImageMemory2(device->handle, 1, &info) : result;
}

VkResult VKAPI_CALL gpu_BindImageMemory2(VkDevice handle, uint32_t count, const VkBindImageMemoryInfo *infos)
{
    VkResult batch_result = VK_SUCCESS;
    for (uint32_t i = 0; i < count; i++)
        batch_result = status_report(infos[i].pNext, image_bind(device_find(handle), infos[i]), batch_result);
    return batch_result;
}
