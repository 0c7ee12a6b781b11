#include "layer/services/work/alias_buffer.h"

#include "layer/core/memory/backing.h"
#include "layer/core/memory/pools.h"

VkResult alias_buffer_create(const struct device *device, uint64_t size, VkBuffer *alias,
                             VkMemoryRequirements *requirements)
{
    VkBufferCreateInfo info = {.sType = VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO,
                               .size = size,
                               .usage = VK_BUFFER_USAGE_TRANSFER_SRC_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer made = VK_NULL_HANDLE;
    VkResult result = device->next.CreateBuffer(device->handle, &info, device_callbacks(device), &made);
    if (result == VK_SUCCESS) {
        *alias = made;
        device->next.GetBufferMemoryRequirements(device->handle, made, requirements);
    }
    return result;
}

VkResult alias_limits_find(const struct device *device, struct alias_limits *limits)
{
    VkBuffer alias = VK_NULL_HANDLE;
    VkMemoryRequirements needs;
    VkResult result = alias_buffer_create(device, 1, &alias, &needs);
    if (result != VK_SUCCESS)
        return result;
    device->next.DestroyBuffer(device->handle, alias, device_callbacks(device));
    *limits = (struct alias_limits){max_u64(needs.alignment, sizeof(uint32_t)),
                                    power_of_two_ceiling(needs.size), needs.memoryTypeBits};
    return VK_SUCCESS;
}

// Whether the memory is sure to take a plain buffer. A custom pool's chain may make its blocks exportable.
static bool takes_alias_buffers(const struct alias_limits *limits, const struct range *range)
{
    const struct backing *backing = backing_of(range);
    bool is_plain = backing->unpooled
                        ? backing->reason == UNPOOLED_LARGE || backing->reason == UNPOOLED_NO_BLOCK ||
                              backing->reason == UNPOOLED_TIGHT_HEAP
                        : !backing->dedicated && !pool_traits_of(pool_of(range))->block_chain;
    return is_plain && limits->types >> range->block->type & 1;
}

uint64_t alias_buffer_reach(const struct alias_limits *limits, const struct range *range)
{
    if (!takes_alias_buffers(limits, range))
        return 0;
    uint64_t end = align_down(range->block->size, limits->size_step);
    return min_u64(range->span, end - min_u64(end, range->offset));
}
