#include "layer/core/map/flush.h"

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

void flush_before_free(struct core *core, struct range *range)
{
    const struct notes *notes = notes_find(&core->notes, range);
    if (!((notes && notes->mapped_end > 0) || has_mark(range, MARK_PERSISTENT)) ||
        use_begin(&core->observers, range, USE_INTERNAL, NULL) != VK_SUCCESS)
        return;
    unsigned marks = marks_lock(range);
    const struct block *block = range->block;
    char *base = NULL;
    // A free cannot fail, so neither failure is reported.
    if (!block->sole && memory_type_needs_flush(core->physical, block->type) &&
        mapping_acquire(&core->mappings, block, &base) == VK_SUCCESS) {
        flush_range(core->device, range, 0, range->size);
        mapping_release(&core->mappings, block);
    }
    marks_unlock(range, marks);
    use_end(&core->observers, range);
}

// False if the driver need not see it.
static bool translate_pooled(const struct core *core, const struct range *range,
                             const VkMappedMemoryRange *given, VkMappedMemoryRange *translated)
{
    if (!memory_type_needs_flush(core->physical, range->block->type) || given->offset >= range->size)
        return false;
    uint64_t end = given->offset + min_u64(given->size, range->size - given->offset);
    const struct notes *notes = given->size == VK_WHOLE_SIZE ? notes_find(&core->notes, range) : NULL;
    if (notes && notes->mapped_end > 0 && !has_mark(range, MARK_PERSISTENT) && has_mark(range, MARK_MAPPED))
        end = notes->mapped_end;
    *translated = in_block(core->device, range, given->offset, end);
    return end > given->offset;
}

static VkResult add_to_batch(struct core *core, const VkMappedMemoryRange *given, VkMappedMemoryRange *batch,
                             uint32_t *length)
{
    batch[*length] = *given;
    struct range *range = handles_unwrap(&core->handles, &batch[*length].memory);
    if (!range) {
        ++*length;
        return VK_SUCCESS;
    }
    VkResult result = use_begin(&core->observers, range, USE_FLUSH, NULL);
    if (result != VK_SUCCESS)
        return result;
    *length += translate_pooled(core, range, given, &batch[*length]);
    use_end(&core->observers, range);
    return VK_SUCCESS;
}

static VkResult pass_on(struct core *core, PFN_vkFlushMappedMemoryRanges command, uint32_t count,
                        const VkMappedMemoryRange *ranges)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t done = 0; done < count && result == VK_SUCCESS;) {
        VkMappedMemoryRange batch[BATCH];
        uint32_t length = 0;
        for (; done < count && length < BATCH && result == VK_SUCCESS; done++)
            result = add_to_batch(core, &ranges[done], batch, &length);
        if (length > 0 && result == VK_SUCCESS)
            result = command(core->device->handle, length, batch);
    }
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_FlushMappedMemoryRanges(VkDevice handle, uint32_t count,
                                                             const VkMappedMemoryRange *ranges)
{
    struct core *core = core_from(handle);
    return pass_on(core, core->device->next.FlushMappedMemoryRanges, count, ranges);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_InvalidateMappedMemoryRanges(VkDevice handle, uint32_t count,
                                                                  const VkMappedMemoryRange *ranges)
{
    struct core *core = core_from(handle);
    return pass_on(core, core->device->next.InvalidateMappedMemoryRanges, count, ranges);
}
