#include "layer/auto_defragment/apart.h"

#include "layer/auto_defragment/buffers.h"
#include "layer/auto_defragment/pins.h"
#include "layer/bind/fit.h"
#include "layer/device.h"

// Only in a shared block.
static VkResult allocate_among_movables(struct device *device, const struct request *request, uint32_t type,
                                        struct range **range)
{
    struct pool *pool = NULL;
    VkResult result = pools_get_apart(device, APART_MOVABLE, type, request->priority, &pool);
    return result == VK_SUCCESS ? allocate_in_pool(device, request, pool, OWN_BLOCK_NONE, range) : result;
}

static VkResult allocate_in_any_hole(struct device *device, struct request request, uint32_t type,
                                     struct range **range)
{
    VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    request.placement.never_grow = true;
    for (enum pool_apart kind = APART_MOVABLE; kind < APART_COUNT && is_shortage(result); kind++) {
        struct pool *pool = NULL;
        result = pools_get_apart(device, kind, type, request.priority, &pool);
        if (result == VK_SUCCESS)
            result = allocate_in_pool(device, &request, pool, OWN_BLOCK_NONE, range);
    }
    return result;
}

VkResult apart_allocate(struct device *device, const struct request *request, struct pool *pool,
                        enum own_block own, struct range **range)
{
    uint32_t type = pool->settings.type;
    // What can be lost, or make others lost, must stay in one pool with them.
    if (request_has(request, VK_ALLOCATION_CREATE_CAN_BECOME_LOST_BIT_VMA |
                                 VK_ALLOCATION_CREATE_CAN_MAKE_OTHERS_LOST_BIT_VMA))
        return allocate_in_pool(device, request, pool, own, range);
    VkResult result = VK_ERROR_OUT_OF_DEVICE_MEMORY;
    if (request->placement.size >= device->auto_defragment.least_size &&
        !request_has(request, VK_ALLOCATION_CREATE_MAPPED_BIT_VMA))
        result = allocate_among_movables(device, request, type, range);
    if (is_shortage(result))
        result = allocate_in_pool(device, request, pool, own, range);
    return is_shortage(result) && allocate_in_any_hole(device, *request, type, range) == VK_SUCCESS
               ? VK_SUCCESS
               : result;
}

static void leave_locked(struct device *device, struct range *range, enum pool_apart kind)
{
    const struct pool *from = pool_of(range);
    struct pool *to = NULL;
    if (pools_get_apart(device, kind, from->settings.type, pool_traits_of(from)->priority, &to) == VK_SUCCESS)
        fit_place_again_locked(device, range, to, 0);
}

static bool is_among_movables(const struct range *range)
{
    return pool_traits_of(pool_of(range))->apart == APART_MOVABLE;
}

void apart_note_pinned_locked(struct device *device, struct range *range)
{
    unsigned marks = marks_lock(range);
    if (!(marks & MARK_SETTLED) && is_among_movables(range))
        leave_locked(device, range, APART_NOT);
    marks_unlock(range, marks);
}

// Programs bind before they map. While the bind has not been sent, the device cannot have written there.
static void leave_with_buffer_locked(struct device *device, struct range *range)
{
    const struct sparse_buffer *buffer = buffers_first_in_locked(device, range);
    struct queue *worker = device->queues.worker;
    if (!buffer || buffer->next || !buffer->found_it_new || pins_of(device, range) != WAS_MAPPED ||
        !lock_try(&worker->lock))
        return;
    // Leaving may free the old block, which would cancel a bind that still named it.
    if (errands_replace_bind_locked(device, &(struct errand){.buffer = buffer->handle})) {
        leave_locked(device, range, APART_MAPPED);
        struct errand bind = buffer_bind_at(buffer, range);
        errands_replace_bind_locked(device, &bind);
    }
    lock_release(&worker->lock);
}

// Memory that is mapped once and then unmapped can still move, so it does not go among the images either.
void apart_note_first_map_locked(struct device *device, struct range *range)
{
    if (!is_among_movables(range))
        return;
    unsigned marks = marks_lock(range);
    if (marks & MARK_SETTLED)
        leave_with_buffer_locked(device, range);
    else
        leave_locked(device, range, APART_MAPPED);
    marks_unlock(range, marks);
}
