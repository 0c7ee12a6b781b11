#include "layer/services/mover.h"

#include <string.h>

#include "layer/core/map/flush.h"
#include "layer/core/memory/contents.h"
#include "layer/core/memory/free.h"

#define MARKS_OF_RESOURCES (MARK_BUFFER | MARK_LINEAR_IMAGE | MARK_OPTIMAL_IMAGE | MARK_OTHER_OBJECT)

status mover_start(struct mover *mover, struct relocations *relocations, struct pool *const *pools,
                   uint32_t pool_count, const struct planner_settings *settings)
{
    *mover = (struct mover){.relocations = relocations, .core = relocations->core};
    return planner_create(&mover->core->allocator, pools, pool_count, settings, &mover->planner);
}

VkResult mover_prepare(const struct mover *mover, struct move *move)
{
    if (move->holds_mapping || !has_mark(move->source, MARK_MAPPED | MARK_PERSISTENT))
        return VK_SUCCESS;
    char *base = NULL;
    VkResult result = mapping_acquire(&mover->core->mappings, move->destination->block, &base);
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
        result = contents_prepare_move(mover->core, move->source, move->destination);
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
    const struct range *source = move->source;
    const struct range *destination = move->destination;
    char *from = NULL;
    char *to = NULL;
    VkResult result = mapping_acquire(&mover->core->mappings, source->block, &from);
    if (result != VK_SUCCESS)
        return result;
    result = invalidate_range(mover->core->device, source, 0, source->size);
    if (result == VK_SUCCESS)
        result = mapping_acquire(&mover->core->mappings, destination->block, &to);
    if (result == VK_SUCCESS) {
        memcpy(to + destination->offset, from + source->offset, (size_t)source->size);
        result = flush_range(mover->core->device, destination, 0, source->size);
        mapping_release(&mover->core->mappings, destination->block);
    }
    mapping_release(&mover->core->mappings, source->block);
    return result;
}

VkResult mover_commit_locked(const struct mover *mover, struct move *move, unsigned marks)
{
    VkResult result = mover_prepare(mover, move);
    const struct observer *observer = observer_of(&mover->core->observers, move->source);
    if (result == VK_SUCCESS && observer && observer->moving)
        result = observer->moving(observer->context, move->source, move->destination);
    if (result != VK_SUCCESS || !move_commit(move))
        return result;

    // The two have changed places, and so do their claims on the blocks' mappings.
    const struct block *left = move->destination->block;
    const struct block *reached = move->source->block;
    if (has_mark(move->destination, MARK_MAPPED)) {
        clear_mark(move->destination, MARK_MAPPED);
        mapping_release(&mover->core->mappings, reached);
    }
    if (move->holds_mapping)
        mapping_release(&mover->core->mappings, marks & MARK_MAPPED ? left : reached);
    move->holds_mapping = false;
    return VK_SUCCESS;
}

VkResult mover_commit(const struct mover *mover, struct move *move)
{
    if (move_is_abandoned(move))
        return VK_SUCCESS;
    unsigned marks = marks_lock(move->source);
    struct second_places *second_places = &mover->core->second_places;
    VkResult result = second_places_prepare_move(second_places, move->source, move->destination)
                          ? mover_commit_locked(mover, move, marks)
                          : VK_ERROR_OUT_OF_HOST_MEMORY;
    if (move->outcome == MOVE_COMMITTED) {
        marks |= (marks_of(move->destination) & MARKS_OF_RESOURCES) | MARK_SETTLED;
        second_places_exchange_locked(second_places, move->source, &marks, move->destination);
    }
    marks_unlock(move->source, marks);
    if (move->outcome == MOVE_COMMITTED)
        resources_hand_over(&mover->core->resources, move->source, move->destination);
    return result;
}

static void report_progress(struct mover *mover)
{
    struct planner_totals now = planner_totals(mover->planner);
    struct defragmentation_figures *figures = relocations_lock_figures(mover->relocations);
    figures->moved_allocations += now.moved_count - mover->reported.moved_count;
    figures->moved_bytes += now.moved_bytes - mover->reported.moved_bytes;
    figures->released_bytes += now.released_bytes - mover->reported.released_bytes;
    lock_release(&mover->relocations->lock);
    mover->reported = now;
}

// The size tells a new allocation from a freed one whose record it has. If the host is out of memory, an
// allocation may be counted again.
static void count_allocation(struct mover *mover, const struct range *range)
{
    uint64_t key = (uint64_t)range->index + 1;
    uint64_t *size = handle_map_find(&mover->moved, key);
    mover->moved_allocations += !size || *size != range->size;
    if (size)
        *size = range->size;
    else if (handle_map_reserve(&mover->moved, mover->core->host))
        handle_map_put_reserved(&mover->moved, key, range->size);
}

void mover_end_pass(struct mover *mover)
{
    for (uint32_t i = 0; i < mover->move_count; i++) {
        struct move *move = &mover->moves[i];
        move_fetch_ahead(move, mover->move_count - i);
        if (move->outcome == MOVE_COMMITTED)
            count_allocation(mover, move->source);
        if (move->holds_mapping)
            mapping_release(&mover->core->mappings, move->destination->block);
        // The program may have mapped or named it.
        if (range_is_live(move->destination) && has_mark(move->destination, MARKS_TO_UNDO))
            memory_free(mover->core, move->destination, NULL);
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
    handle_map_finish(&mover->moved, mover->core->host);
    return mover->reported;
}
