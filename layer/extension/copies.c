// Copies between the host's memory and an allocation.
#include <string.h>

#include "layer/device.h"
#include "layer/extension/allocation_info.h"
#include "layer/extension/misuse.h"
#include "layer/map/flush.h"

// An allocation, mapped for one copy.
struct access {
    VkDeviceMemory memory;
    const struct range *range;
    char *bytes;
    bool was_mapped;
};

static VkResult borrow_mapping(const char *command, struct access *access)
{
    const struct block_mapping *mapping = &backing_of(access->range)->mapping;
    if (!mapping->base && !mapping->direct_is_whole) {
        log_message(LOG_ERROR, "%s: the memory has a block of its own, and only part of it is mapped",
                    command);
        return VK_ERROR_MEMORY_MAP_FAILED;
    }
    access->bytes = mapping->base ? mapping->base + access->range->offset : mapping->direct_base;
    return VK_SUCCESS;
}

static VkResult access_begin(struct device *device, const char *command, VkDeviceMemory memory,
                             uint64_t offset, uint64_t size, struct access *access)
{
    const struct range *range = allocation_find(device, memory);
    if (!range)
        return misuse(command, NO_SUCH_ALLOCATION);
    if (offset > range->size || size > range->size - offset)
        return misuse(command, "offset and size reach past the end of the allocation");
    if (!memory_type_is_mappable(device->physical, pool_of(range)->settings.type))
        return misuse(command, "the memory is not host-visible");
    *access = (struct access){.memory = memory, .range = range, .was_mapped = has_mark(range, MARK_MAPPED)};
    if (access->was_mapped)
        return borrow_mapping(command, access);
    void *bytes = NULL;
    VkResult result = layer_MapMemory(device->handle, memory, 0, VK_WHOLE_SIZE, 0, &bytes);
    access->bytes = bytes;
    return result;
}

static void access_end(const struct device *device, const struct access *access)
{
    if (!access->was_mapped)
        layer_UnmapMemory(device->handle, access->memory);
}

// A flush writes whole atoms, so the host needs the device's bytes in one that the copy covers only in part.
static VkResult fetch_atom_at(const struct device *device, const struct range *range, uint64_t edge)
{
    bool splits_atom = edge % device->physical->properties.limits.nonCoherentAtomSize != 0;
    return splits_atom && edge < range->size ? invalidate_range(device, range, edge, 1) : VK_SUCCESS;
}

static VkResult write_bytes(const struct device *device, const struct access *access, uint64_t offset,
                            uint64_t size, const void *data)
{
    VkResult result = fetch_atom_at(device, access->range, offset);
    if (result == VK_SUCCESS)
        result = fetch_atom_at(device, access->range, offset + size);
    if (result != VK_SUCCESS)
        return result;
    memcpy(access->bytes + offset, data, (size_t)size);
    return flush_range(device, access->range, offset, size);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CopyToAllocationVMA(VkDevice handle, VkDeviceMemory memory,
                                                         VkDeviceSize offset, VkDeviceSize size,
                                                         const void *data)
{
    struct device *device = device_from(handle);
    struct access access;
    VkResult result = access_begin(device, "vkCopyToAllocationVMA", memory, offset, size, &access);
    if (result != VK_SUCCESS)
        return result;
    if (size > 0)
        result = write_bytes(device, &access, offset, size, data);
    access_end(device, &access);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CopyFromAllocationVMA(VkDevice handle, VkDeviceMemory memory,
                                                           VkDeviceSize offset, VkDeviceSize size, void *data)
{
    struct device *device = device_from(handle);
    struct access access;
    VkResult result = access_begin(device, "vkCopyFromAllocationVMA", memory, offset, size, &access);
    if (result != VK_SUCCESS)
        return result;
    if (size > 0)
        result = invalidate_range(device, access.range, offset, size);
    if (size > 0 && result == VK_SUCCESS)
        memcpy(data, access.bytes + offset, (size_t)size);
    access_end(device, &access);
    return result;
}
