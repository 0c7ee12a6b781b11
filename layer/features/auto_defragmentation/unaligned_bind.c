#include "layer/features/auto_defragmentation/unaligned_bind.h"

#include <inttypes.h>

#include "allocator/growth.h"
#include "layer/core/memory/contents.h"
#include "layer/features/auto_defragmentation/pins.h"

bool bind_is_unaligned(struct auto_defragmentation *state, struct range *range, const struct work_item *bind)
{
    // Only the extension's allocations can be lost, and its users ask for the requirements.
    if (has_mark(range, MARK_LOSABLE))
        return false;
    unsigned marks = marks_lock(range);
    uint64_t start = range->offset + bind->offset;
    bool fits = (range->offset | start) % state->page == 0 && start + bind->size <= range->block->size;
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
static void place_skewed_locked(struct auto_defragmentation *state, struct range *range, uint64_t skew,
                                uint64_t room)
{
    struct pool *pool = pool_of(range);
    struct range *place = NULL;
    // Mappings and flushes count on the default pool's quantum.
    if (pools_get_default(&state->core->pools, pool->settings.type, pool_traits_of(pool)->priority, &pool) !=
            VK_SUCCESS ||
        skew % pool->settings.quantum != 0 ||
        find_skewed_place(pool, range->size, skew, room, &place) != VK_SUCCESS)
        return;
    if (!contents_are_treated(state->device->config) || contents_prepare(state->core, place) == VK_SUCCESS)
        lane_take_place_of(range, place);
    pool_free(&state->core->allocator, place, NULL);
}

static bool fit_in_place(struct auto_defragmentation *state, struct range *range, struct work_item *bind)
{
    uint64_t page = state->page;
    uint64_t skew = align_up(bind->offset, page) - bind->offset;
    uint64_t end = bind->offset + bind->size;
    unsigned marks = marks_lock(range);
    if (marks & MARK_WATCHED && !(marks & MARK_SETTLED))
        place_skewed_locked(state, range, skew, align_up(skew + max_u64(range->size, end), page) - skew);
    bool fits = (range->offset + bind->offset) % page == 0 && range->offset + end <= range->block->size;
    if (fits) {
        bind->memory = backing_of(range)->memory;
        bind->offset += range->offset;
    }
    marks_unlock(range, marks | (fits ? MARK_SETTLED | MARK_BUFFER : 0));
    return fits;
}

VkResult unaligned_bind_translate_locked(struct auto_defragmentation *state, struct range *range,
                                         struct work_item *bind)
{
    if (!state->saw_unaligned_bind)
        log_message(LOG_WARNING, "auto_defragment: the program binds a buffer without regard to its reported "
                                 "alignment or size, so buffers created from now on will not move");
    state->saw_unaligned_bind = true;
    if (has_mark(range, MARK_WATCHED))
        pins_add_locked(state, range, PIN_OFF_PAGE);
    if (fit_in_place(state, range, bind))
        return VK_SUCCESS;
    log_message(LOG_ERROR,
                "bind failed: auto_defragment needs whole pages of %" PRIu64 " bytes for the buffer, as its "
                "requirements say, and offset %" PRIu64
                " of this memory has none. Turn it off for this program",
                state->page, bind->offset);
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}
