// zero_memory, for memory that cannot be mapped.
#include "layer/services/work/queues.h"

// Half of the least maxBufferSize, which leaves room for a piece's tail.
#define LARGEST_PIECE (512 * MIB)

bool clears_need_queue(const struct device *device)
{
    const struct physical_device *physical = device->physical;
    bool has_unmappable = false;
    for (uint32_t type = 0; type < physical->memory.memoryTypeCount; type++)
        has_unmappable |= !memory_type_is_mappable(physical, type);
    return device->config->zero_memory && device->capabilities.one_physical_device && has_unmappable;
}

VkResult clear_on_device(struct core *core, const struct range *range)
{
    struct queues *queues = queues_from(core->device->handle);
    uint64_t left = min_u64(alias_buffer_reach(&queues->work.target.aliases, range),
                            align_up(range->size, sizeof(uint32_t)));
    if (left < sizeof(uint32_t))
        return VK_SUCCESS;
    struct work_item piece = {.memory = backing_of(range)->memory, .offset = range->offset};
    for (; left > 0; left -= piece.size, piece.offset += piece.size) {
        piece.size = left < 2 * LARGEST_PIECE ? left : LARGEST_PIECE;
        if (!work_add(&queues->work, WORK_TRANSFER, &piece))
            return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    queues_offer_clears(queues);
    return VK_SUCCESS;
}
