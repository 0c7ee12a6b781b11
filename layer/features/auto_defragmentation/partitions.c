#include "layer/features/auto_defragmentation/partitions.h"

#include "layer/core/bind/fit.h"
#include "layer/core/memory/placing.h"
#include "layer/features/auto_defragmentation/pins.h"
#include "layer/features/auto_defragmentation/sparse_buffer.h"

// A larger allocation stays in the wrong pool. Leaving would have the driver allocate it a second time, and
// it has most of its block to itself in any case.
#define LARGEST_TO_LEAVE MIB

enum partition {
    PARTITION_GENERAL,
    PARTITION_MOVABLE,
    PARTITION_COUNT,
};
_Static_assert(PARTITION_COUNT <= POOL_PARTITION_LARGE_BLOCKS, "each has default pools of its own");

// Only in a shared block.
static VkResult allocate_in_partition(struct core *core, const struct request *request, enum partition kind,
                                      uint32_t type, struct range **range)
{
    struct pool *pool = NULL;
    VkResult result = pools_get_partition(&core->pools, kind, type, request->priority, &pool);
    return result == VK_SUCCESS ? allocate_in_pool(core, request, pool, OWN_BLOCK_NONE, range) : result;
}

static bool is_for_sparse_buffer(const struct auto_defragmentation *state, const struct request *request)
{
    uint64_t size = request->placement.size;
    return !request->stays_mapped && size >= state->least_size && size % state->page == 0 &&
           state->unbound[alignments_hint_index(size)] > 0;
}

VkResult partitions_allocate(struct core *core, const struct request *request, struct pool *pool,
                             enum own_block own, struct range **range)
{
    uint32_t type = pool->settings.type;
    if (request->keeps_pool)
        return allocate_in_pool(core, request, pool, own, range);
    VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (is_for_sparse_buffer(auto_defragmentation_from(core->device->handle), request))
        result = allocate_in_partition(core, request, PARTITION_MOVABLE, type, range);
    if (is_shortage(result))
        result = allocate_in_pool(core, request, pool, own, range);
    struct request in_hole = *request;
    in_hole.placement.never_grow = true;
    return is_shortage(result) &&
                   allocate_in_partition(core, &in_hole, PARTITION_MOVABLE, type, range) == VK_SUCCESS
               ? VK_SUCCESS
               : result;
}

VkResult partitions_find_home(struct auto_defragmentation *state, const struct range *range, uint32_t type,
                              float priority, struct pool **pool)
{
    enum partition kind = sparse_buffer_after(state, range, NULL) ? PARTITION_MOVABLE : PARTITION_GENERAL;
    return pools_get_partition(&state->core->pools, kind, type, priority, pool);
}

static void leave_locked(struct auto_defragmentation *state, struct range *range)
{
    const struct pool *from = pool_of(range);
    struct pool *to = NULL;
    if (pools_get_partition(&state->core->pools, PARTITION_GENERAL, from->settings.type,
                            pool_traits_of(from)->priority, &to) == VK_SUCCESS)
        fit_place_again_locked(state->core, range, to, 0);
}

static bool may_leave(const struct range *range)
{
    return range->size <= LARGEST_TO_LEAVE && pool_traits_of(pool_of(range))->partition == PARTITION_MOVABLE;
}

void partitions_note_pinned_locked(struct auto_defragmentation *state, struct range *range)
{
    unsigned marks = marks_lock(range);
    if (!(marks & MARK_SETTLED) && may_leave(range))
        leave_locked(state, range);
    marks_unlock(range, marks);
}

// Programs bind before they map. While the bind has not been sent, the device cannot have written there.
static void leave_with_buffer_locked(struct auto_defragmentation *state, struct range *range)
{
    const struct sparse_buffer *buffer = sparse_buffer_after(state, range, NULL);
    struct queue *binder = state->queues->binder;
    if (!buffer || sparse_buffer_after(state, range, buffer) || !buffer->found_it_new ||
        pins_of(state, range) & ALL_PINS || !lock_try(&binder->lock))
        return;
    // Leaving may free the old block, which would cancel a bind that still named it.
    if (work_replace_bind_locked(state->queues->binds,
                                 &(struct work_item){.buffer = (VkBuffer)buffer->record->handle})) {
        leave_locked(state, range);
        struct work_item bind = buffer_bind_at(buffer, range);
        work_replace_bind_locked(state->queues->binds, &bind);
    }
    lock_release(&binder->lock);
}

// Most memory that is mapped stays so. A pool of its own would cost a small program more than it could save.
void partitions_note_first_map_locked(struct auto_defragmentation *state, struct range *range)
{
    if (!may_leave(range))
        return;
    unsigned marks = marks_lock(range);
    if (marks & MARK_SETTLED)
        leave_with_buffer_locked(state, range);
    else
        leave_locked(state, range);
    marks_unlock(range, marks);
}
