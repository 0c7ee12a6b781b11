// Mappings, and the host's separate copy of non-coherent memory.
#include <inttypes.h>
#include <string.h>
#include <sys/mman.h>

#include "tests/gpu/layer/state.h"

static bool memory_has(const struct gpu_device *device, const struct gpu_memory *memory,
                       VkMemoryPropertyFlags flag)
{
    return device->memory.memoryTypes[memory->description.type].propertyFlags & flag;
}

static VkResult host_copy_create(const struct gpu_device *device, struct gpu_memory *memory)
{
    if (memory->host_bytes || !memory_has(device, memory, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT) ||
        memory_has(device, memory, VK_MEMORY_PROPERTY_HOST_COHERENT_BIT))
        return VK_SUCCESS;
    void *bytes = mmap(NULL, (size_t)memory->description.size, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (bytes == MAP_FAILED)
        return VK_ERROR_MEMORY_MAP_FAILED;
    memory->host_bytes = bytes;
    return VK_SUCCESS;
}

VkResult mapping_fill_fresh(struct gpu_device *device, struct gpu_memory *memory, int byte)
{
    void *bytes;
    VkResult result = device->next.MapMemory(device->handle, memory->real, 0, VK_WHOLE_SIZE, 0, &bytes);
    if (result != VK_SUCCESS)
        return result;
    memset(bytes, byte, (size_t)memory->description.size);
    device->next.UnmapMemory(device->handle, memory->real);
    result = host_copy_create(device, memory);
    if (memory->host_bytes)
        memset(memory->host_bytes, byte, (size_t)memory->description.size);
    return result;
}

static VkResult map_locked(struct gpu_device *device, VkDeviceMemory handle, VkDeviceSize offset,
                           VkDeviceSize size, void **out)
{
    struct gpu_memory *memory = memory_find_locked(device, handle);
    if (!memory)
        return VIOLATED;
    if (!memory_has(device, memory, VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT))
        return violation_locked(device, TEST_GPU_WRONG_MEMORY, "type %u is not mappable",
                                memory->description.type);
    if (memory->description.mapped)
        return violation_locked(device, TEST_GPU_DOUBLE_MAP, "memory is mapped twice");
    VkDeviceSize total = memory->description.size;
    if (size == VK_WHOLE_SIZE)
        size = total - offset;
    if (offset >= total || size == 0 || size > total - offset)
        return violation_locked(device, TEST_GPU_OUT_OF_BOUNDS,
                                "map of %" PRIu64 " bytes at %" PRIu64 " in memory of %" PRIu64, size, offset,
                                total);

    VkResult result = call_begin_locked(device, TEST_GPU_MAP_MEMORY);
    if (result != VK_SUCCESS)
        return result;
    if (device->settings.map_room && device->counters.mapped_bytes + size > device->settings.map_room)
        return VK_ERROR_MEMORY_MAP_FAILED;
    void *bytes = NULL;
    result = host_copy_create(device, memory);
    if (result == VK_SUCCESS)
        result = device->next.MapMemory(device->handle, memory->real, 0, VK_WHOLE_SIZE, 0, &bytes);
    if (result != VK_SUCCESS)
        return result;
    memory->device_bytes = bytes;
    memory->description.mapped = true;
    memory->map_offset = offset;
    memory->map_end = offset + size;
    device->counters.mapped_bytes += size;
    *out = (memory->host_bytes ? memory->host_bytes : memory->device_bytes) + offset;
    return VK_SUCCESS;
}

static void unmap_locked(struct gpu_device *device, struct gpu_memory *memory)
{
    device->next.UnmapMemory(device->handle, memory->real);
    device->counters.mapped_bytes -= memory->map_end - memory->map_offset;
    memory->description.mapped = false;
}

void mapping_destroy_locked(struct gpu_device *device, struct gpu_memory *memory)
{
    if (memory->description.mapped)
        unmap_locked(device, memory);
    if (memory->host_bytes)
        munmap(memory->host_bytes, (size_t)memory->description.size);
}

static struct gpu_memory *mapped_memory_find_locked(struct gpu_device *device, VkDeviceMemory handle)
{
    struct gpu_memory *memory = memory_find_locked(device, handle);
    if (!memory || memory->description.mapped)
        return memory;
    violation_locked(device, TEST_GPU_NOT_MAPPED,
                     "memory that is not mapped is unmapped, flushed or invalidated");
    return NULL;
}

VkResult VKAPI_CALL gpu_MapMemory(VkDevice handle, VkDeviceMemory memory, VkDeviceSize offset,
                                  VkDeviceSize size, VkMemoryMapFlags flags, void **out)
{
    (void)flags;
    call_announce(handle, TEST_GPU_MAP_MEMORY);
    struct gpu_device *device = device_lock(handle);
    return device_unlock(device, map_locked(device, memory, offset, size, out));
}

void VKAPI_CALL gpu_UnmapMemory(VkDevice handle, VkDeviceMemory unmapped)
{
    struct gpu_device *device = device_lock(handle);
    call_begin_locked(device, TEST_GPU_UNMAP_MEMORY);
    struct gpu_memory *memory = mapped_memory_find_locked(device, unmapped);
    if (memory)
        unmap_locked(device, memory);
    device_unlock(device, VK_SUCCESS);
}

VkResult VKAPI_CALL gpu_MapMemory2KHR(VkDevice handle, const VkMemoryMapInfoKHR *info, void **out)
{
    return gpu_MapMemory(handle, info->memory, info->offset, info->size, info->flags, out);
}

VkResult VKAPI_CALL gpu_UnmapMemory2KHR(VkDevice handle, const VkMemoryUnmapInfoKHR *info)
{
    gpu_UnmapMemory(handle, info->memory);
    return VK_SUCCESS;
}

static VkResult range_copy_locked(struct gpu_device *device, const VkMappedMemoryRange *range,
                                  enum test_gpu_call call)
{
    const struct gpu_memory *memory = mapped_memory_find_locked(device, range->memory);
    if (!memory)
        return VIOLATED;
    VkDeviceSize offset = range->offset;
    VkDeviceSize size = range->size == VK_WHOLE_SIZE ? memory->map_end - offset : range->size;
    if (offset < memory->map_offset || offset > memory->map_end || size > memory->map_end - offset)
        return violation_locked(device, TEST_GPU_OUT_OF_BOUNDS,
                                "range of %" PRIu64 " bytes at %" PRIu64 " leaves the mapping", size, offset);
    VkDeviceSize atom = device->limits.nonCoherentAtomSize;
    if (offset % atom || (size % atom && offset + size != memory->description.size))
        return violation_locked(device, TEST_GPU_MISALIGNED_RANGE,
                                "range of %" PRIu64 " bytes at %" PRIu64 " is not in whole atoms", size,
                                offset);
    device->counters.last_range_offset = offset;
    device->counters.last_range_size = size;
    if (memory->host_bytes && call == TEST_GPU_FLUSH)
        memcpy(memory->device_bytes + offset, memory->host_bytes + offset, (size_t)size);
    else if (memory->host_bytes)
        memcpy(memory->host_bytes + offset, memory->device_bytes + offset, (size_t)size);
    return VK_SUCCESS;
}

// The driver's own memory is coherent, so these go no further.
static VkResult ranges_copy(VkDevice handle, uint32_t count, const VkMappedMemoryRange *ranges,
                            enum test_gpu_call call)
{
    struct gpu_device *device = device_lock(handle);
    VkResult result = call_begin_locked(device, call);
    for (uint32_t i = 0; i < count && result == VK_SUCCESS; i++)
        result = range_copy_locked(device, &ranges[i], call);
    return device_unlock(device, result);
}

VkResult VKAPI_CALL gpu_FlushMappedMemoryRanges(VkDevice handle, uint32_t count,
                                                const VkMappedMemoryRange *ranges)
{
    return ranges_copy(handle, count, ranges, TEST_GPU_FLUSH);
}

VkResult VKAPI_CALL gpu_InvalidateMappedMemoryRanges(VkDevice handle, uint32_t count,
                                                     const VkMappedMemoryRange *ranges)
{
    return ranges_copy(handle, count, ranges, TEST_GPU_INVALIDATE);
}
