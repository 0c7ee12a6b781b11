#include "layer/map/mapping.h"

#include "layer/auto_defragment/pins.h"
#include "layer/device.h"
#include "layer/map/block_access.h"

// A 32-bit program unmaps to make room for its own data, and the layer never hears when that runs short. So
// with more blocks mapped than this, one is unmapped with its last user.
#define MOST_KEPT_MAPPED (sizeof(void *) == 4 ? 8 : UINT32_MAX)

static void link_locked(struct mappings *mappings, struct backing *backing)
{
    backing->mapping.previous = NULL;
    backing->mapping.next = mappings->mapped;
    if (mappings->mapped)
        mappings->mapped->mapping.previous = backing;
    mappings->mapped = backing;
    mappings->count++;
}

static void unlink_locked(struct mappings *mappings, struct backing *backing)
{
    const struct block_mapping *mapping = &backing->mapping;
    *(mapping->previous ? &mapping->previous->mapping.next : &mappings->mapped) = mapping->next;
    if (mapping->next)
        mapping->next->mapping.previous = mapping->previous;
    mappings->count--;
}

// Takes the block out of the list. The caller has the block's lock, and not the list's.
static void forget_locked(struct device *device, struct backing *backing)
{
    lock_acquire(&device->mappings.lock);
    unlink_locked(&device->mappings, backing);
    lock_release(&device->mappings.lock);
    backing->mapping.base = NULL;
}

// Returns the block locked. The list's lock comes second in the order, so a block's is only tried here.
static struct backing *take_idle(struct mappings *mappings)
{
    lock_acquire(&mappings->lock);
    struct backing *backing = mappings->mapped;
    for (; backing; backing = backing->mapping.next) {
        if (!lock_try(&backing->mapping.lock))
            continue;
        if (backing->mapping.users == 0)
            break;
        lock_release(&backing->mapping.lock);
    }
    if (backing)
        unlink_locked(mappings, backing);
    lock_release(&mappings->lock);
    return backing;
}

bool mapping_release_idle(struct device *device)
{
    bool released = false;
    for (struct backing *backing; (backing = take_idle(&device->mappings)); released = true) {
        block_unmap(device, backing->memory);
        backing->mapping.base = NULL;
        lock_release(&backing->mapping.lock);
    }
    return released;
}

static bool should_retry(struct device *device, VkResult result)
{
    return (result == VK_ERROR_MEMORY_MAP_FAILED || result == VK_ERROR_OUT_OF_HOST_MEMORY) &&
           mapping_release_idle(device);
}

static VkResult map_block_locked(struct device *device, struct backing *backing)
{
    void *base = NULL;
    VkResult result = block_map(device, backing->memory, &base);
    if (should_retry(device, result))
        result = block_map(device, backing->memory, &base);
    if (result != VK_SUCCESS)
        return result;
    backing->mapping.base = base;
    lock_acquire(&device->mappings.lock);
    link_locked(&device->mappings, backing);
    lock_release(&device->mappings.lock);
    return VK_SUCCESS;
}

VkResult mapping_acquire(struct device *device, const struct block *block, char **base)
{
    struct backing *backing = block->backing;
    lock_acquire(&backing->mapping.lock);
    VkResult result = backing->mapping.base ? VK_SUCCESS : map_block_locked(device, backing);
    backing->mapping.users += result == VK_SUCCESS;
    *base = backing->mapping.base;
    lock_release(&backing->mapping.lock);
    return result;
}

void mapping_release(struct device *device, const struct block *block)
{
    struct backing *backing = block->backing;
    lock_acquire(&backing->mapping.lock);
    if (--backing->mapping.users == 0 &&
        (block->sole || RELAXED_LOAD(device->mappings.count) > MOST_KEPT_MAPPED)) {
        forget_locked(device, backing);
        block_unmap(device, backing->memory);
    }
    lock_release(&backing->mapping.lock);
}

void mapping_forget_block(struct device *device, struct backing *backing)
{
    lock_acquire(&backing->mapping.lock);
    if (backing->mapping.base)
        forget_locked(device, backing);
    lock_release(&backing->mapping.lock);
}

// A flush of VK_WHOLE_SIZE stops where the mapping does.
static bool note_mapped_end(struct device *device, struct range *range, uint64_t offset, uint64_t size)
{
    struct notes *notes = notes_edit(device, range);
    if (notes)
        notes->mapped_end = size == VK_WHOLE_SIZE ? range->size : min_u64(offset + size, range->size);
    return notes != NULL;
}

static void unmap_pooled(struct device *device, struct range *range)
{
    unsigned marks = marks_lock(range);
    if (marks & MARK_MAPPED)
        mapping_release(device, range->block);
    marks_unlock(range, marks & ~(unsigned)MARK_MAPPED);
    if (marks & MARK_MAPPED)
        lost_let_go(device, range);
}

static VkResult map_pooled(struct device *device, struct range *range, uint64_t offset, uint64_t size,
                           void **data)
{
    // It is held for as long as it is mapped.
    if (!lost_hold(device, range))
        return lost_refuse("mapped");
    unsigned marks = marks_lock(range);
    const struct block *block = range->block;
    char *base = NULL;
    VkResult result =
        marks & MARK_MAPPED ? VK_ERROR_MEMORY_MAP_FAILED : mapping_acquire(device, block, &base);
    marks_unlock(range, marks | (result == VK_SUCCESS ? MARK_SETTLED | MARK_MAPPED : 0));
    if (result != VK_SUCCESS) {
        lost_let_go(device, range);
        return result;
    }
    if (memory_type_needs_flush(device->physical, block->type) &&
        !note_mapped_end(device, range, offset, size)) {
        unmap_pooled(device, range);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    *data = base + range->offset + offset;
    return VK_SUCCESS;
}

// NULL if the driver maps it for the program, and then leaves the driver's handle in `*memory`.
static struct range *find_shared_mapping(struct device *device, VkDeviceMemory *memory)
{
    VkDeviceMemory given = *memory;
    struct range *range = handles_unwrap(&device->handles, memory);
    if (range)
        return range;
    // Untouched memory that the layer keeps mapped cannot be mapped a second time.
    range = handles_find(&device->handles, given);
    return range && persistent_is(device, range) ? range : NULL;
}

// `data` is NULL after an unmap.
static void note_direct_mapping(struct device *device, VkDeviceMemory memory, void *data, uint64_t offset,
                                uint64_t size)
{
    struct range *range = handles_find(&device->handles, memory);
    if (!range)
        return;
    unsigned marks = marks_lock(range) & ~(unsigned)MARK_MAPPED;
    backing_of(range)->mapping.direct_base = (char *)((uintptr_t)data - (uintptr_t)offset);
    backing_of(range)->mapping.direct_is_whole = offset == 0 && size >= range->size;
    marks_unlock(range, marks | (data ? MARK_MAPPED : 0));
}

static VkResult announce_map(struct device *device, VkDeviceMemory memory)
{
    struct range *range = device->auto_defragment.enabled ? handles_find(&device->handles, memory) : NULL;
    return range && has_mark(range, MARK_WATCHED) ? pins_note_map(device, range) : VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_MapMemory(VkDevice handle, VkDeviceMemory memory, VkDeviceSize offset,
                                               VkDeviceSize size, VkMemoryMapFlags flags, void **data)
{
    struct device *device = device_from(handle);
    if (announce_map(device, memory) != VK_SUCCESS)
        return VK_ERROR_MEMORY_MAP_FAILED;
    VkDeviceMemory drivers = memory;
    struct range *range = find_shared_mapping(device, &drivers);
    if (range)
        return map_pooled(device, range, offset, size, data);
    VkResult result = device->next.MapMemory(handle, drivers, offset, size, flags, data);
    if (should_retry(device, result))
        result = device->next.MapMemory(handle, drivers, offset, size, flags, data);
    if (result == VK_SUCCESS)
        note_direct_mapping(device, memory, *data, offset, size);
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_MapMemory2(VkDevice handle, const VkMemoryMapInfoKHR *info, void **data)
{
    struct device *device = device_from(handle);
    if (announce_map(device, info->memory) != VK_SUCCESS)
        return VK_ERROR_MEMORY_MAP_FAILED;
    VkMemoryMapInfoKHR copy = *info;
    struct range *range = find_shared_mapping(device, &copy.memory);
    // The mapping exists already, so it cannot be placed.
    if (range && has_mark(range, MARK_UNTOUCHED) && info->flags)
        return VK_ERROR_MEMORY_MAP_FAILED;
    if (range)
        return map_pooled(device, range, info->offset, info->size, data);
    VkResult result = device->next.MapMemory2(handle, &copy, data);
    if (should_retry(device, result))
        result = device->next.MapMemory2(handle, &copy, data);
    if (result == VK_SUCCESS)
        note_direct_mapping(device, info->memory, *data, info->offset, info->size);
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_UnmapMemory(VkDevice handle, VkDeviceMemory memory)
{
    struct device *device = device_from(handle);
    VkDeviceMemory drivers = memory;
    struct range *range = find_shared_mapping(device, &drivers);
    if (range) {
        unmap_pooled(device, range);
        return;
    }
    note_direct_mapping(device, memory, NULL, 0, 0);
    device->next.UnmapMemory(handle, drivers);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_UnmapMemory2(VkDevice handle, const VkMemoryUnmapInfoKHR *info)
{
    struct device *device = device_from(handle);
    VkMemoryUnmapInfoKHR copy = *info;
    struct range *range = find_shared_mapping(device, &copy.memory);
    if (range) {
        unmap_pooled(device, range);
        return VK_SUCCESS;
    }
    VkResult result = device->next.UnmapMemory2(handle, &copy);
    if (result == VK_SUCCESS)
        note_direct_mapping(device, info->memory, NULL, 0, 0);
    return result;
}
