#include "layer/features/auto_defragmentation/partitions.h"

#include "layer/core/bind/fit.h"
#include "layer/core/memory/placing.h"
#include "layer/features/auto_defragmentation/pins.h"
#include "layer/features/auto_defragmentation/sparse_buffer.h"

enum partition {
    PARTITION_GENERAL,
    PARTITION_MOVABLE,
    PARTITION_MAPPED,
    PARTITION_COUNT,
};
_Static_assert(PARTITION_COUNT <= POOL_PARTITION_LARGE_BLOCKS, "each has default pools of its own");

// Only in a shared block.
static VkResult allocate_among_movables(struct auto_defragmentation *state, const struct request *request,
                                        uint32_t type, struct range **range)
{
    struct pool *pool = NULL;
    VkResult result =
        pools_get_partition(&state->core->pools, PARTITION_MOVABLE, type, request->priority, &pool);
    return result == VK_SUCCESS ? allocate_in_pool(state->core, request, pool, OWN_BLOCK_NONE, range)
                                : result;
}

static VkResult allocate_in_any_hole(struct auto_defragmentation *state, struct request request,
                                     uint32_t type, struct range **range)
{
    VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    request.placement.never_grow = true;
    for (enum partition kind = PARTITION_MOVABLE; kind < PARTITION_COUNT && is_shortage(result); kind++) {
        struct pool *pool = NULL;
        result = pools_get_partition(&state->core->pools, kind, type, request.priority, &pool);
        if (result == VK_SUCCESS)
            result = allocate_in_pool(state->core, &request, pool, OWN_BLOCK_NONE, range);
    }
    return result;
}

VkResult partitions_allocate(struct core *core, const struct request *request, struct pool *pool,
                             enum own_block own, struct range **range)
{
    struct auto_defragmentation *state = auto_defragmentation_from(core->device->handle);
    uint32_t type = pool->settings.type;
    if (request->keeps_pool)
        return allocate_in_pool(state->core, request, pool, own, range);
    VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (request->placement.size >= state->least_size && !request->stays_mapped)
        result = allocate_among_movables(state, request, type, range);
    if (is_shortage(result))
        result = allocate_in_pool(state->core, request, pool, own, range);
    return is_shortage(result) && allocate_in_any_hole(state, *request, type, range) == VK_SUCCESS
               ? VK_SUCCESS
               : result;
}

static void leave_locked(struct auto_defragmentation *state, struct range *range, enum partition kind)
{
    const struct pool *from = pool_of(range);
    struct pool *to = NULL;
    if (pools_get_partition(&state->core->pools, kind, from->settings.type, pool_traits_of(from)->priority,
                            &to) == VK_SUCCESS)
        fit_place_again_locked(state->core, range, to, 0);
}

static bool is_among_movables(const struct range *range)
{
    return pool_traits_of(pool_of(range))->partition == PARTITION_MOVABLE;
}

void partitions_note_pinned_locked(struct auto_defragmentation *state, struct range *range)
{
    unsigned marks = marks_lock(range);
    if (!(marks & MARK_SETTLED) && is_among_movables(range))
        leave_locked(state, range, PARTITION_GENERAL);
    marks_unlock(range, marks);
}

// Programs bind before they map. While the bind has not been sent, the device cannot have written there.
static void leave_with_buffer_locked(struct auto_defragmentation *state, struct range *range)
{
    const struct sparse_buffer *buffer = sparse_buffer_after(state, range, NULL);
    struct queue *worker = state->queues->worker;
    if (!buffer || sparse_buffer_after(state, range, buffer) || !buffer->found_it_new ||
        pins_of(state, range) != WAS_MAPPED || !lock_try(&worker->lock))
        return;
    // Leaving may free the old block, which would cancel a bind that still named it.
    if (work_replace_bind_locked(&state->queues->work,
                                 &(struct work_item){.buffer = (VkBuffer)buffer->record->handle})) {
        leave_locked(state, range, PARTITION_MAPPED);
        struct work_item bind = buffer_bind_at(buffer, range);
        work_replace_bind_locked(&state->queues->work, &bind);
    }
    lock_release(&worker->lock);
}

// Memory that is mapped once and then unmapped can still move, so it does not go among the images either.
void partitions_note_first_map_locked(struct auto_defragmentation *state, struct range *range)
{
    if (!is_among_movables(range))
        return;
    unsigned marks = marks_lock(range);
    if (marks & MARK_SETTLED)
        leave_with_buffer_locked(state, range);
    else
        leave_locked(state, range, PARTITION_MAPPED);
    marks_unlock(range, marks);
}
