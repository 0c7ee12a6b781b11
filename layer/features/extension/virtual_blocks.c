// Ranges of numbers with no memory behind them. Each virtual block is a lane with one block. It has no pool,
// since a pool rounds sizes up, and a range may count things as small as one descriptor.
#include "layer/features/extension/virtual_blocks.h"

#include <inttypes.h>
#include <stdio.h>

#include "layer/base/json_writer.h"
#include "layer/features/extension/statistics.h"

#define NO_SUCH_BLOCK "the block is not a live virtual block of this device"
#define NO_SUCH_RANGE "the allocation is not a live one of this virtual block"

// What one of the program's units counts for in the lane. The free index sorts no spans below this.
#define UNIT ((uint64_t)FREE_INDEX_STEPS)
#define LARGEST_SIZE (UINT64_C(1) << 55)
_Static_assert(LARGEST_SIZE <= POOL_MAX_SIZE / UNIT, "sums of spans must not overflow");

// The lane's lock guards all of it.
struct virtual_block {
    struct block block;
    struct lane *lane;
    uint64_t served, peak_live_bytes;
};

// NULL, and logged, if there is no such block.
static struct virtual_block *find_and_lock(VkDevice device, const char *command, VkVirtualBlockVMA handle)
{
    struct virtual_blocks *all = &extension_from(device)->virtual_blocks;
    lock_acquire(&all->lock);
    const uint64_t *entry = handle_map_find(&all->by_handle, (uint64_t)handle);
    struct virtual_block *found = entry ? (struct virtual_block *)(uintptr_t)*entry : NULL;
    lock_release(&all->lock);
    if (found)
        lock_acquire(&found->lane->lock);
    else
        misuse(command, NO_SUCH_BLOCK);
    return found;
}

// Likewise. The caller unlocks the range's lane.
static struct range *find_range_and_lock(VkDevice device, const char *command, VkVirtualBlockVMA block_handle,
                                         VkVirtualAllocationVMA handle)
{
    struct virtual_block *owner = find_and_lock(device, command, block_handle);
    if (!owner)
        return NULL;
    uint64_t index = (uint64_t)handle - 1;
    struct range *range =
        index >> RANGE_INDEX_BITS ? NULL : range_table_find(&owner->lane->allocator->ranges, (uint32_t)index);
    if (range && range_is_live(range) && RELAXED_LOAD(range->lane) == owner->lane)
        return range;
    lock_release(&owner->lane->lock);
    misuse(command, NO_SUCH_RANGE);
    return NULL;
}

static void *user_data_of(VkDevice device, const struct range *range)
{
    return side_table_get(&extension_from(device)->virtual_blocks.user_data, range);
}

// A record keeps what its last use left, so each new allocation sets it.
static bool set_user_data(VkDevice device, const struct range *range, void *user_data)
{
    struct extension *extension = extension_from(device);
    return user_data == user_data_of(device, range) ||
           side_table_set(&extension->virtual_blocks.user_data, &extension->device->host, range, user_data);
}

static void destroy(struct virtual_block *block, const struct host_memory *host)
{
    if (block && block->lane)
        lane_destroy(block->lane);
    host_release(host, block);
}

static struct virtual_block *create(struct allocator *records, const VkVirtualBlockCreateInfoVMA *info)
{
    struct virtual_block *made = host_allocate(&records->host, sizeof *made);
    if (made)
        made->lane = lane_create(records, NULL, false, info->flags & VK_VIRTUAL_BLOCK_CREATE_LINEAR_BIT_VMA);
    if (!made || !made->lane || lane_reserve_records_locked(made->lane) != STATUS_OK) {
        destroy(made, &records->host);
        return NULL;
    }
    made->block = (struct block){.size = info->size * UNIT, .lane = made->lane};
    lane_add_block_locked(made->lane, &made->block);
    return made;
}

static VkResult add_locked(struct virtual_blocks *all, const struct host_memory *host,
                           const VkVirtualBlockCreateInfoVMA *info, VkVirtualBlockVMA *handle)
{
    static _Atomic uint64_t blocks_ever;
    if (!all->records && (all->records = host_allocate(host, sizeof *all->records)))
        all->records->host = *host;
    struct virtual_block *made = all->records ? create(all->records, info) : NULL;
    if (!made || !handle_map_reserve(&all->by_handle, host)) {
        destroy(made, host);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    uint64_t number = atomic_fetch_add(&blocks_ever, 1) + 1;
    handle_map_put_reserved(&all->by_handle, number, (uintptr_t)made);
    *handle = (VkVirtualBlockVMA)number;
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_CreateVirtualBlockVMA(VkDevice device,
                                                           const VkVirtualBlockCreateInfoVMA *info,
                                                           VkVirtualBlockVMA *handle)
{
    static const char command[] = "vkCreateVirtualBlockVMA";
    struct extension *extension = extension_from(device);
    *handle = VK_NULL_HANDLE;
    VkResult result = check_structure(command, info, VK_STRUCTURE_TYPE_VIRTUAL_BLOCK_CREATE_INFO_VMA);
    if (result != VK_SUCCESS)
        return result;
    if (info->flags & ~(VkFlags)VK_VIRTUAL_BLOCK_CREATE_LINEAR_BIT_VMA)
        return misuse(command, "flags has an unknown bit");
    if (info->size == 0 || info->size > LARGEST_SIZE)
        return misuse(command, "size must be from 1 to 2^55");
    lock_acquire(&extension->virtual_blocks.lock);
    result = add_locked(&extension->virtual_blocks, &extension->device->host, info, handle);
    lock_release(&extension->virtual_blocks.lock);
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyVirtualBlockVMA(VkDevice device, VkVirtualBlockVMA handle)
{
    struct extension *extension = extension_from(device);
    struct virtual_block *block = handle ? find_and_lock(device, "vkDestroyVirtualBlockVMA", handle) : NULL;
    if (!block)
        return;
    lock_release(&block->lane->lock);
    lock_acquire(&extension->virtual_blocks.lock);
    handle_map_remove(&extension->virtual_blocks.by_handle, (uint64_t)handle);
    lock_release(&extension->virtual_blocks.lock);
    destroy(block, &extension->device->host);
}

void virtual_blocks_finish(struct extension *extension)
{
    struct virtual_blocks *all = &extension->virtual_blocks;
    const struct host_memory *host = &extension->device->host;
    for (uint32_t i = 0; i < all->by_handle.capacity; i++)
        if (all->by_handle.entries[i].handle)
            destroy((struct virtual_block *)(uintptr_t)all->by_handle.entries[i].value, host);
    handle_map_finish(&all->by_handle, host);
    side_table_finish(&all->user_data, host, NULL);
    if (all->records)
        allocator_finish(all->records);
    host_release(host, all->records);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_ClearVirtualBlockVMA(VkDevice device, VkVirtualBlockVMA handle)
{
    struct virtual_block *owner = find_and_lock(device, "vkClearVirtualBlockVMA", handle);
    if (!owner)
        return VK_ERROR_INVALID_USAGE_VMA;
    for (const struct block *block = &owner->block; block->live_count > 0;)
        lane_give_back_locked(owner->lane, range_is_free(block->first) ? block->first->after : block->first);
    lock_release(&owner->lane->lock);
    return VK_SUCCESS;
}

static const char *find_broken_rule(const struct lane *lane, const VkVirtualAllocationCreateInfoVMA *info)
{
    if (info->flags & ~(VkFlags)VK_VIRTUAL_ALLOCATION_CREATE_UPPER_ADDRESS_BIT_VMA)
        return "flags has an unknown bit";
    if (info->flags && !lane->linear)
        return "UPPER_ADDRESS needs a linear block";
    if (info->size == 0)
        return "size is 0";
    return is_valid_alignment(info->alignment) ? NULL : "alignment " ALIGNMENT_RULE;
}

static struct range *take_locked(struct virtual_block *owner, const VkVirtualAllocationCreateInfoVMA *info)
{
    struct placement placement = {.size = info->size,
                                  .span = info->size * UNIT,
                                  .alignment = max_u64(info->alignment, 1) * UNIT,
                                  .end = info->flags ? LINEAR_UPPER : LINEAR_LOWER_OR_WRAP};
    if (info->size > owner->block.size / UNIT)
        return NULL;
    if (owner->block.live_count == 0)
        return lane_take_from_empty_locked(owner->lane, &placement, UINT64_MAX);
    struct range *range = lane_take_from_used_locked(owner->lane, &placement);
    placement.thorough = true;
    return range ? range : lane_take_from_used_locked(owner->lane, &placement);
}

static VkResult allocate_locked(VkDevice device, struct virtual_block *owner,
                                const VkVirtualAllocationCreateInfoVMA *info, VkVirtualAllocationVMA *handle,
                                VkDeviceSize *offset)
{
    status reserved = lane_reserve_records_locked(owner->lane);
    if (reserved != STATUS_OK)
        return reserved == STATUS_TOO_MANY_OBJECTS ? VK_ERROR_TOO_MANY_OBJECTS : VK_ERROR_OUT_OF_HOST_MEMORY;
    struct range *range = take_locked(owner, info);
    if (!range)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (!set_user_data(device, range, info->pUserData)) {
        lane_give_back_locked(owner->lane, range);
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    }
    owner->served++;
    owner->peak_live_bytes = max_u64(owner->peak_live_bytes, RELAXED_LOAD(owner->lane->live_bytes));
    *handle = (VkVirtualAllocationVMA)((uint64_t)range->index + 1);
    if (offset)
        *offset = range->offset / UNIT;
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_AllocateVirtualVMA(VkDevice device, VkVirtualBlockVMA block,
                                                        const VkVirtualAllocationCreateInfoVMA *info,
                                                        VkVirtualAllocationVMA *handle, VkDeviceSize *offset)
{
    static const char command[] = "vkAllocateVirtualVMA";
    *handle = VK_NULL_HANDLE;
    if (offset)
        *offset = VK_WHOLE_SIZE;
    VkResult result = check_structure(command, info, VK_STRUCTURE_TYPE_VIRTUAL_ALLOCATION_CREATE_INFO_VMA);
    struct virtual_block *owner = result == VK_SUCCESS ? find_and_lock(device, command, block) : NULL;
    if (!owner)
        return VK_ERROR_INVALID_USAGE_VMA;
    const char *rule = find_broken_rule(owner->lane, info);
    result = rule ? misuse(command, rule) : allocate_locked(device, owner, info, handle, offset);
    lock_release(&owner->lane->lock);
    return result;
}

VKAPI_ATTR void VKAPI_CALL layer_FreeVirtualVMA(VkDevice device, VkVirtualBlockVMA block,
                                                VkVirtualAllocationVMA handle)
{
    struct range *range = handle ? find_range_and_lock(device, "vkFreeVirtualVMA", block, handle) : NULL;
    if (!range)
        return;
    struct lane *lane = range->block->lane;
    lane_give_back_locked(lane, range);
    lock_release(&lane->lock);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetVirtualAllocationInfoVMA(VkDevice device, VkVirtualBlockVMA block,
                                                                 VkVirtualAllocationVMA handle,
                                                                 VkVirtualAllocationInfoVMA *info)
{
    static const char command[] = "vkGetVirtualAllocationInfoVMA";
    VkResult result = check_structure(command, info, VK_STRUCTURE_TYPE_VIRTUAL_ALLOCATION_INFO_VMA);
    const struct range *range =
        result == VK_SUCCESS ? find_range_and_lock(device, command, block, handle) : NULL;
    if (!range)
        return VK_ERROR_INVALID_USAGE_VMA;
    info->offset = range->offset / UNIT;
    info->size = range->size;
    info->pUserData = user_data_of(device, range);
    lock_release(&range->block->lane->lock);
    return VK_SUCCESS;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetVirtualAllocationUserDataVMA(VkDevice device, VkVirtualBlockVMA block,
                                                                     VkVirtualAllocationVMA handle,
                                                                     void *user_data)
{
    const struct range *range =
        find_range_and_lock(device, "vkSetVirtualAllocationUserDataVMA", block, handle);
    if (!range)
        return VK_ERROR_INVALID_USAGE_VMA;
    bool stored = set_user_data(device, range, user_data);
    lock_release(&range->block->lane->lock);
    return stored ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

static struct usage usage_locked(const struct virtual_block *owner)
{
    struct usage usage = {.block_count = 1,
                          .held_bytes = owner->block.size / UNIT,
                          .live_count = owner->block.live_count,
                          .live_bytes = RELAXED_LOAD(owner->lane->live_bytes),
                          .peak_held_bytes = owner->block.size / UNIT,
                          .peak_live_bytes = owner->peak_live_bytes,
                          .served = owner->served,
                          .blocks_acquired = 1};
    usage_add_ranges(&usage, &owner->block);
    usage.smallest_free /= UNIT;
    usage.largest_free /= UNIT;
    return usage;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_GetVirtualBlockStatisticsVMA(VkDevice device, VkVirtualBlockVMA handle,
                                                                  VkMemoryStatisticsVMA *statistics)
{
    const struct virtual_block *owner = find_and_lock(device, "vkGetVirtualBlockStatisticsVMA", handle);
    if (!owner)
        return VK_ERROR_INVALID_USAGE_VMA;
    struct usage usage = usage_locked(owner);
    lock_release(&owner->lane->lock);
    *statistics = statistics_from(&usage);
    return VK_SUCCESS;
}

static void write_map_locked(struct json_writer *writer, VkDevice device, const struct block *block,
                             const struct usage *usage)
{
    writer_open(writer, "Details", '{');
    writer_number(writer, "TotalBytes", usage->held_bytes);
    writer_number(writer, "UnusedBytes", usage->held_bytes - usage->live_bytes);
    writer_number(writer, "Allocations", usage->live_count);
    writer_number(writer, "UnusedRanges", usage->free_range_count);
    writer_open(writer, "Suballocations", '[');
    for (const struct range *range = block->first; range; range = range->after) {
        writer_open_line(writer, NULL, '{');
        writer_number(writer, "Offset", range->offset / UNIT);
        if (range_is_free(range))
            writer_string(writer, "Type", "FREE");
        writer_number(writer, "Size", range->span / UNIT);
        uintptr_t user_data = range_is_free(range) ? 0 : (uintptr_t)user_data_of(device, range);
        if (user_data) {
            char text[32];
            snprintf(text, sizeof text, "0x%" PRIxPTR, user_data);
            writer_string(writer, "CustomData", text);
        }
        writer_close(writer, '}');
    }
    writer_close(writer, ']');
    writer_close(writer, '}');
}

VKAPI_ATTR VkResult VKAPI_CALL layer_BuildVirtualBlockJsonVMA(VkDevice device, VkVirtualBlockVMA handle,
                                                              VkStatisticsJsonFlagsVMA flags, char **json)
{
    static const char command[] = "vkBuildVirtualBlockJsonVMA";
    *json = NULL;
    if (flags & ~(VkFlags)VK_STATISTICS_JSON_DETAILED_MAP_BIT_VMA)
        return misuse(command, "flags has an unknown bit");
    const struct virtual_block *owner = find_and_lock(device, command, handle);
    if (!owner)
        return VK_ERROR_INVALID_USAGE_VMA;
    struct usage usage = usage_locked(owner);
    struct json_writer writer = {0};
    writer_open(&writer, NULL, '{');
    writer_open(&writer, "Stats", '{');
    writer_number(&writer, "BlockCount", usage.block_count);
    writer_number(&writer, "BlockBytes", usage.held_bytes);
    writer_number(&writer, "AllocationCount", usage.live_count);
    writer_number(&writer, "AllocationBytes", usage.live_bytes);
    writer_number(&writer, "UnusedRangeCount", usage.free_range_count);
    writer_close(&writer, '}');
    if (flags)
        write_map_locked(&writer, device, &owner->block, &usage);
    writer_close(&writer, '}');
    lock_release(&owner->lane->lock);
    size_t length;
    *json = writer_finish(&writer, &length);
    return *json ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}
