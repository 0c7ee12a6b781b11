#include "layer/auto_defragment/misfit.h"

#include <inttypes.h>

#include "allocator/growth.h"
#include "layer/auto_defragment/pins.h"
#include "layer/device.h"
#include "layer/memory/contents.h"

bool misfit_is(struct device *device, struct range *range, const struct errand *bind)
{
    // Only the extension's allocations can be lost, and its users ask for the requirements.
    if (has_mark(range, MARK_LOSABLE))
        return false;
    unsigned marks = marks_lock(range);
    uint64_t start = range->offset + bind->offset;
    bool fits = (range->offset | start) % device->auto_defragment.page == 0 &&
                start + bind->size <= range->block->size;
    marks_unlock(range, marks);
    return !fits;
}

// A block of its own, in which the allocation starts `skew` bytes in and has `room` bytes from there.
static VkResult find_skewed_place(struct pool *pool, uint64_t size, uint64_t skew, uint64_t room,
                                  struct range **place)
{
    struct lane *lane = pool->lanes[0];
    VkResult result = growth_add_sole_block_and_lock(lane, skew + room, NULL);
    if (result != VK_SUCCESS)
        return result;
    *place = lane_cut_locked(lane, lane->sole_blocks->first, skew, room, size);
    pool_unlock_lane(lane);
    return VK_SUCCESS;
}

// After a failure it stays where it is.
static void place_skewed_locked(struct device *device, struct range *range, uint64_t skew, uint64_t room)
{
    struct pool *pool = pool_of(range);
    struct range *place = NULL;
    // Mappings and flushes count on the default pool's quantum.
    if (pools_get_default(device, pool->settings.type, pool_traits_of(pool)->priority, &pool) != VK_SUCCESS ||
        skew % pool->settings.quantum != 0 ||
        find_skewed_place(pool, range->size, skew, room, &place) != VK_SUCCESS)
        return;
    if (!contents_are_treated(device->config) || contents_prepare(device, place) == VK_SUCCESS)
        lane_take_place_of(range, place);
    pool_free(&device->allocator, place, NULL);
}

static bool mend_in_place(struct device *device, struct range *range, struct errand *bind)
{
    uint64_t page = device->auto_defragment.page;
    uint64_t skew = align_up(bind->offset, page) - bind->offset;
    uint64_t end = bind->offset + bind->size;
    unsigned marks = marks_lock(range);
    if (marks & MARK_WATCHED && !(marks & MARK_SETTLED))
        place_skewed_locked(device, range, skew, align_up(skew + max_u64(range->size, end), page) - skew);
    bool fits = (range->offset + bind->offset) % page == 0 && range->offset + end <= range->block->size;
    if (fits) {
        bind->memory = backing_of(range)->memory;
        bind->offset += range->offset;
    }
    marks_unlock(range, marks | (fits ? MARK_SETTLED | MARK_BUFFER : 0));
    return fits;
}

static VkResult find_stand_in(struct device *device, uint32_t type, struct sparse_buffer *buffer)
{
    struct pool *pool = NULL;
    struct pool_request placement = {
        .size = buffer->size, .alignment = device->auto_defragment.page, .internal = true};
    struct range *place = NULL;
    VkResult result = pools_get_default(device, type, DEFAULT_PRIORITY, &pool);
    if (result == VK_SUCCESS)
        result = memory_find_place(pool, &placement, &place);
    if (result != VK_SUCCESS)
        return result;
    if (contents_are_treated(device->config))
        result = contents_prepare(device, place);
    if (result == VK_SUCCESS)
        buffer->stand_in = place;
    else
        pool_free(&device->allocator, place, NULL);
    return result;
}

VkResult misfit_mend_locked(struct device *device, struct sparse_buffer *buffer, struct range *range,
                            struct errand *bind)
{
    struct auto_defragment *state = &device->auto_defragment;
    if (!state->met_misfit)
        log_message(LOG_WARNING, "auto_defragment: the program binds a buffer without regard to its reported "
                                 "alignment or size, so buffers created from now on will not move");
    state->met_misfit = true;
    bool watched = has_mark(range, MARK_WATCHED);
    if (watched)
        pins_add_locked(device, range, PIN_OFF_PAGE);
    if (mend_in_place(device, range, bind))
        return VK_SUCCESS;

    uint32_t type = pool_of(range)->settings.type;
    if (memory_type_is_mappable(device->physical, type) &&
        (!watched || pins_of(device, range) & WAS_MAPPED)) {
        log_message(LOG_ERROR,
                    "bind failed: auto_defragment needs whole pages of %" PRIu64
                    " bytes for the buffer, as its "
                    "requirements say, and offset %" PRIu64
                    " of this mapped memory has none. Turn it off for this program",
                    state->page, bind->offset);
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    }
    VkResult result = buffer->stand_in ? VK_SUCCESS : find_stand_in(device, type, buffer);
    if (result != VK_SUCCESS)
        return result == VK_ERROR_OUT_OF_HOST_MEMORY ? result : VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (watched)
        pins_add_locked(device, range, HAS_STAND_IN);
    *bind = buffer_bind_at(buffer, buffer->stand_in);
    return VK_SUCCESS;
}
