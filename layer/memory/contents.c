#include "layer/memory/contents.h"

#include <string.h>

#include "layer/device.h"
#include "layer/memory/flush.h"

VkResult contents_prepare(struct device *device, struct range *range)
{
    if (!memory_type_is_mappable(device->physical, range->block->type))
        return VK_SUCCESS;
    char *base = NULL;
    VkResult result = mapping_acquire(device, range->block, &base);
    if (result != VK_SUCCESS)
        return result == VK_ERROR_MEMORY_MAP_FAILED ? VK_ERROR_OUT_OF_HOST_MEMORY : result;
    memset(base + range->offset, 0, (size_t)range->size);
    result = flush_range(device, range, 0, range->size);
    mapping_release(device, range->block);
    return result;
}
