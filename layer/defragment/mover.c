#include "layer/defragment/mover.h"

#include <string.h>

#include "layer/auto_defragment/step.h"
#include "layer/device.h"
#include "layer/map/flush.h"
#include "layer/memory/contents.h"
#include "layer/memory/free.h"

#define MARKS_OF_RESOURCES                                                                                   \
    (MARK_BUFFER | MARK_LINEAR_IMAGE | MARK_OPTIMAL_IMAGE | MARK_OTHER_OBJECT | MARK_SHIFTED)

status mover_start(struct mover *mover, struct device *device, struct pool *const *pools, uint32_t pool_count,
                   const struct planner_settings *settings)
{
    *mover = (struct mover){.device = device};
    step_stop(device);
    return planner_create(&device->allocator, pools, pool_count, settings, &mover->planner);
}

VkResult mover_prepare(const struct mover *mover, struct move *move)
{
    if (move->holds_mapping ||
        !(has_mark(move->source, MARK_MAPPED) || persistent_is(mover->device, move->source)))
        return VK_SUCCESS;
    char *base = NULL;
    VkResult result = mapping_acquire(mover->device, move->destination->block, &base);
    move->holds_mapping = result == VK_SUCCESS;
    return result;
}

static VkResult prepare_destinations(struct mover *mover)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < mover->move_count && result == VK_SUCCESS; i++) {
        struct move *move = &mover->moves[i];
        move_fetch_ahead(move, mover->move_count - i);
        // No bind may place it again.
        set_mark(move->destination, MARK_SETTLED);
        result = contents_prepare_move(mover->device, move->source, move->destination);
        if (result == VK_SUCCESS)
            result = mover_prepare(mover, move);
    }
    if (result != VK_SUCCESS)
        mover_end_pass(mover);
    return result;
}

VkResult mover_begin_pass(struct mover *mover)
{
    VkResult result = planner_begin_pass(mover->planner, &mover->moves, &mover->move_count);
    return result == VK_SUCCESS ? prepare_destinations(mover) : result;
}

VkResult mover_continue(struct mover *mover)
{
    VkResult result = planner_continue(mover->planner, &mover->moves, &mover->move_count);
    return result == VK_SUCCESS ? prepare_destinations(mover) : result;
}

VkResult mover_copy_on_host(const struct mover *mover, const struct move *move)
{
    struct device *device = mover->device;
    const struct range *source = move->source;
    const struct range *destination = move->destination;
    char *from = NULL;
    char *to = NULL;
    VkResult result = mapping_acquire(device, source->block, &from);
    if (result != VK_SUCCESS)
        return result;
    result = invalidate_range(device, source, 0, source->size);
    if (result == VK_SUCCESS)
        result = mapping_acquire(device, destination->block, &to);
    if (result == VK_SUCCESS) {
        memcpy(to + destination->offset, from + source->offset, (size_t)source->size);
        result = flush_range(device, destination, 0, source->size);
        mapping_release(device, destination->block);
    }
    mapping_release(device, source->block);
    return result;
}

static VkResult commit_locked(const struct mover *mover, struct move *move, unsigned marks)
{
    struct device *device = mover->device;
    VkResult result = mover_prepare(mover, move);
    if (result == VK_SUCCESS && marks & MARK_NOTES)
        result = persistent_move(device, move->source, move->destination);
    if (result != VK_SUCCESS || !move_commit(move))
        return result;

    // The two have changed places, and so do their claims on the blocks' mappings.
    const struct block *left = move->destination->block;
    const struct block *reached = move->source->block;
    if (has_mark(move->destination, MARK_MAPPED)) {
        clear_mark(move->destination, MARK_MAPPED);
        mapping_release(device, reached);
    }
    if (move->holds_mapping)
        mapping_release(device, marks & MARK_MAPPED ? left : reached);
    move->holds_mapping = false;
    return VK_SUCCESS;
}

VkResult mover_commit(const struct mover *mover, struct move *move)
{
    if (move_is_abandoned(move))
        return VK_SUCCESS;
    unsigned marks = marks_lock(move->source);
    VkResult result = commit_locked(mover, move, marks);
    if (move->outcome == MOVE_COMMITTED)
        marks = (marks & ~(unsigned)MARK_SHIFTED) | (marks_of(move->destination) & MARKS_OF_RESOURCES) |
                MARK_SETTLED;
    marks_unlock(move->source, marks);
    if (move->outcome == MOVE_COMMITTED)
        tracking_hand_over(mover->device, move->source, move->destination);
    return result;
}

static void report_progress(struct mover *mover)
{
    struct planner_totals now = planner_totals(mover->planner);
    report_add_moves(mover->device, now.moved_count - mover->reported.moved_count,
                     now.moved_bytes - mover->reported.moved_bytes,
                     now.released_bytes - mover->reported.released_bytes);
    mover->reported = now;
}

void mover_end_pass(struct mover *mover)
{
    for (uint32_t i = 0; i < mover->move_count; i++) {
        struct move *move = &mover->moves[i];
        move_fetch_ahead(move, mover->move_count - i);
        if (move->holds_mapping)
            mapping_release(mover->device, move->destination->block);
        // The program may have mapped or named it.
        if (range_is_live(move->destination) && has_mark(move->destination, MARKS_TO_UNDO))
            memory_free(mover->device, move->destination, NULL);
    }
    planner_end_pass(mover->planner);
    mover->move_count = 0;
    report_progress(mover);
}

struct planner_totals mover_finish(struct mover *mover)
{
    mover_end_pass(mover);
    planner_destroy(mover->planner);
    mover->planner = NULL;
    return mover->reported;
}
