#include "layer/queues/windows.h"

#include "layer/device.h"

// Half of the least maxBufferSize, which leaves room for a piece's tail.
#define LARGEST_PIECE (512 * MIB)

VkResult window_create(const struct device *device, uint64_t size, VkBuffer *window,
                       VkMemoryRequirements *requirements)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = size,
                               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer made = VK_NULL_HANDLE;
    VkResult result = device->next.CreateBuffer(device->handle, &info, device_callbacks(device), &made);
    if (result == VK_SUCCESS) {
        *window = made;
        device->next.GetBufferMemoryRequirements(device->handle, made, requirements);
    }
    return result;
}

VkResult windows_start(struct device *device)
{
    VkBuffer window = VK_NULL_HANDLE;
    VkMemoryRequirements needs;
    VkResult result = window_create(device, 1, &window, &needs);
    if (result != VK_SUCCESS)
        return result;
    device->next.DestroyBuffer(device->handle, window, device_callbacks(device));
    device->queues.windows = (struct windows){max_u64(needs.alignment, sizeof(uint32_t)),
                                              power_of_two_ceiling(needs.size), needs.memoryTypeBits};
    return VK_SUCCESS;
}

// Whether the memory is sure to take a plain buffer. A custom pool's chain may make its blocks exportable.
static bool takes_windows(const struct device *device, const struct range *range)
{
    const struct backing *backing = backing_of(range);
    bool is_plain = backing->untouched ? backing->reason == VK_UNTOUCHED_REASON_LARGE_VMA ||
                                             backing->reason == VK_UNTOUCHED_REASON_NO_BLOCK_VMA
                                       : !backing->dedicated && !pool_traits_of(pool_of(range))->block_chain;
    return is_plain && device->queues.windows.types >> range->block->type & 1;
}

uint64_t window_reach(const struct device *device, const struct range *range)
{
    if (!takes_windows(device, range))
        return 0;
    uint64_t end = align_down(range->block->size, device->queues.windows.size_step);
    return min_u64(range->span, end - min_u64(end, range->offset));
}

VkResult window_clear(struct device *device, const struct range *range)
{
    uint64_t left = min_u64(window_reach(device, range), align_up(range->size, sizeof(uint32_t)));
    if (left < sizeof(uint32_t))
        return VK_SUCCESS;
    struct errand piece = {.memory = backing_of(range)->memory, .offset = range->offset};
    for (; left > 0; left -= piece.size, piece.offset += piece.size) {
        piece.size = left < 2 * LARGEST_PIECE ? left : LARGEST_PIECE;
        if (!errands_add(device, ERRAND_TRANSFER, &piece))
            return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    queues_offer_errands(device);
    return VK_SUCCESS;
}
