#include "layer/map/flush.h"

#include "layer/device.h"

// Ranges go to the driver this many at a time, so that translating them needs no host allocation.
#define BATCH 32

static VkMappedMemoryRange in_block(const struct device *device, const struct range *range, uint64_t offset,
                                    uint64_t end)
{
    uint64_t atom = device->physical->properties.limits.nonCoherentAtomSize;
    uint64_t first = align_down(range->offset + offset, atom);
    uint64_t last = min_u64(align_up(range->offset + end, atom), range->block->size);
    return (VkMappedMemoryRange){VK_STRUCTURE_TYPE_MAPPED_MEMORY_RANGE, NULL, backing_of(range)->memory,
                                 first, last - first};
}

static VkResult pass_on_one(const struct device *device, PFN_vkFlushMappedMemoryRanges command,
                            const struct range *range, uint64_t offset, uint64_t size)
{
    if (!memory_type_needs_flush(device->physical, range->block->type))
        return VK_SUCCESS;
    VkMappedMemoryRange translated = in_block(device, range, offset, offset + size);
    return command(device->handle, 1, &translated);
}

VkResult flush_range(const struct device *device, const struct range *range, uint64_t offset, uint64_t size)
{
    return pass_on_one(device, device->next.FlushMappedMemoryRanges, range, offset, size);
}

VkResult invalidate_range(const struct device *device, const struct range *range, uint64_t offset,
                          uint64_t size)
{
    return pass_on_one(device, device->next.InvalidateMappedMemoryRanges, range, offset, size);
}

void flush_before_free(struct device *device, struct range *range)
{
    const struct notes *notes = notes_find(device, range);
    if (!(notes->mapped_end > 0 || notes->persistent) || !lost_hold(device, range))
        return;
    unsigned marks = marks_lock(range);
    const struct block *block = range->block;
    char *base = NULL;
    // A free cannot fail, so neither failure is reported.
    if (!block->sole && memory_type_needs_flush(device->physical, block->type) &&
        mapping_acquire(device, block, &base) == VK_SUCCESS) {
        flush_range(device, range, 0, range->size);
        mapping_release(device, block);
    }
    marks_unlock(range, marks);
    lost_let_go(device, range);
}

// False if the driver need not see it.
static bool translate_pooled(const struct device *device, const struct range *range,
                             const VkMappedMemoryRange *given, VkMappedMemoryRange *translated)
{
    if (!memory_type_needs_flush(device->physical, range->block->type) || given->offset >= range->size)
        return false;
    uint64_t end = given->offset + min_u64(given->size, range->size - given->offset);
    const struct notes *notes = given->size == VK_WHOLE_SIZE ? notes_find(device, range) : NULL;
    if (notes && notes->mapped_end > 0 && !notes->persistent && has_mark(range, MARK_MAPPED))
        end = notes->mapped_end;
    *translated = in_block(device, range, given->offset, end);
    return end > given->offset;
}

static VkResult add_to_batch(struct device *device, const VkMappedMemoryRange *given,
                             VkMappedMemoryRange *batch, uint32_t *length)
{
    batch[*length] = *given;
    const struct range *range = handles_unwrap(&device->handles, &batch[*length].memory);
    if (!range) {
        ++*length;
        return VK_SUCCESS;
    }
    if (!lost_hold(device, range))
        return lost_refuse("flushed or invalidated");
    *length += translate_pooled(device, range, given, &batch[*length]);
    lost_let_go(device, range);
    return VK_SUCCESS;
}

static VkResult pass_on(struct device *device, PFN_vkFlushMappedMemoryRanges command, uint32_t count,
                        const VkMappedMemoryRange *ranges)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t done = 0; done < count && result == VK_SUCCESS;) {
        VkMappedMemoryRange batch[BATCH];
        uint32_t length = 0;
        for (; done < count && length < BATCH && result == VK_SUCCESS; done++)
            result = add_to_batch(device, &ranges[done], batch, &length);
        if (length > 0 && result == VK_SUCCESS)
            result = command(device->handle, length, batch);
    }
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_FlushMappedMemoryRanges(VkDevice handle, uint32_t count,
                                                             const VkMappedMemoryRange *ranges)
{
    struct device *device = device_from(handle);
    return pass_on(device, device->next.FlushMappedMemoryRanges, count, ranges);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_InvalidateMappedMemoryRanges(VkDevice handle, uint32_t count,
                                                                  const VkMappedMemoryRange *ranges)
{
    struct device *device = device_from(handle);
    return pass_on(device, device->next.InvalidateMappedMemoryRanges, count, ranges);
}
