// Copies between the host's memory and an allocation.
#include <string.h>

#include "layer/core/map/flush.h"
#include "layer/features/extension/extension.h"

// An allocation, mapped for one copy.
struct access {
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

static VkResult access_begin(struct extension *extension, const char *command, VkDeviceMemory memory,
                             uint64_t offset, uint64_t size, struct access *access)
{
    const struct range *range = allocation_find(&extension->core->handles, memory);
    if (!range)
        return misuse(command, NO_SUCH_ALLOCATION);
    if (offset > range->size || size > range->size - offset)
        return misuse(command, "offset and size reach past the end of the allocation");
    if (!memory_type_is_mappable(extension->device->physical, pool_of(range)->settings.type))
        return misuse(command, "the memory is not host-visible");
    *access = (struct access){.range = range, .was_mapped = has_mark(range, MARK_MAPPED)};
    if (access->was_mapped)
        return borrow_mapping(command, access);
    void *bytes = NULL;
    VkResult result =
        extension->commands->MapMemory(extension->device->handle, memory, 0, VK_WHOLE_SIZE, 0, &bytes);
    access->bytes = bytes;
    return result;
}

// A flush writes whole atoms, so the host needs the device's bytes in one that the copy covers only in part.
static VkResult fetch_atom_at(const struct extension *extension, const struct range *range, uint64_t edge)
{
    bool splits_atom = edge % extension->device->physical->properties.limits.nonCoherentAtomSize != 0;
    return splits_atom && edge < range->size ? invalidate_range(extension->device, range, edge, 1)
                                             : VK_SUCCESS;
}

static VkResult write_bytes(const struct extension *extension, const struct access *access, uint64_t offset,
                            uint64_t size, const void *data)
{
    VkResult result = fetch_atom_at(extension, access->range, offset);
    if (result == VK_SUCCESS)
        result = fetch_atom_at(extension, access->range, offset + size);
    if (result != VK_SUCCESS)
        return result;
    memcpy(access->bytes + offset, data, (size_t)size);
    return flush_range(extension->device, access->range, offset, size);
}

static VkResult copy(struct extension *extension, bool writes, VkDeviceMemory memory, uint64_t offset,
                     uint64_t size, void *data)
{
    struct access access;
    VkResult result = access_begin(extension, writes ? "vkCopyToAllocationVMA" : "vkCopyFromAllocationVMA",
                                   memory, offset, size, &access);
    if (result != VK_SUCCESS)
        return result;
    if (size > 0)
        result = writes ? write_bytes(extension, &access, offset, size, data)
                        : invalidate_range(extension->device, access.range, offset, size);
    if (size > 0 && !writes && result == VK_SUCCESS)
        memcpy(data, access.bytes + offset, (size_t)size);
    if (!access.was_mapped)
        extension->commands->UnmapMemory(extension->device->handle, memory);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CopyToAllocationVMA(VkDevice handle, VkDeviceMemory memory,
                                                         VkDeviceSize offset, VkDeviceSize size,
                                                         const void *data)
{
    return copy(extension_from(handle), true, memory, offset, size, (void *)data);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CopyFromAllocationVMA(VkDevice handle, VkDeviceMemory memory,
                                                           VkDeviceSize offset, VkDeviceSize size, void *data)
{
    return copy(extension_from(handle), false, memory, offset, size, data);
}
