#include "layer/features/defragmentation/one_call.h"

#include <stdlib.h>

static bool is_offered(void *context, const struct range *range)
{
    struct offer_group group = one_call_find(context, range);
    return group.first < group.end;
}

VkResult one_call_start(struct one_call *call, struct defragmentation *state, const char *command,
                        const VkDefragmentationInfoVMA *info, uint64_t capacity,
                        VkDefragmentationStatisticsVMA *statistics)
{
    *call = (struct one_call){.state = state, .statistics = statistics};
    VkResult result = task_check_statistics(command, statistics);
    if (result != VK_SUCCESS)
        return result;
    task_clear_statistics(statistics);
    result = task_read(&call->task, state, command, info);
    if (result != VK_SUCCESS)
        return result;
    call->task.settings.may_move = is_offered;
    call->task.settings.find_pins_first = true;
    if (capacity <= UINT32_MAX)
        call->offers = host_allocate_array(&state->device->host, (size_t)capacity, sizeof *call->offers);
    return call->offers ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

void one_call_finish(struct one_call *call)
{
    host_release(&call->state->device->host, call->offers);
}

VkUnmovedReasonVMA one_call_judge(const struct one_call *call, const struct range *range)
{
    if (!range)
        return VK_UNMOVED_REASON_NOT_POOLED_VMA;
    // Another thread may be evicting or moving it.
    struct lane *lane = lane_lock_for(range);
    bool shares_a_block = range_is_live(range) && !range->block->sole;
    lock_release(&lane->lock);
    if (!shares_a_block)
        return VK_UNMOVED_REASON_NOT_POOLED_VMA;
    if (call->task.pool && call->task.pool != lane->pool)
        return VK_UNMOVED_REASON_OTHER_POOL_VMA;
    return lane->linear ? VK_UNMOVED_REASON_LINEAR_POOL_VMA : MAY_MOVE;
}

void one_call_count(const struct one_call *call, struct offer_group group, VkUnmovedReasonVMA reason)
{
    if (call->statistics)
        call->statistics->unmovedCounts[reason] += (uint64_t)(group.end - group.first);
}

void one_call_offer(struct one_call *call, struct offer offer, VkUnmovedReasonVMA reason)
{
    if (reason == MAY_MOVE)
        call->offers[call->offer_count++] = offer;
    else
        one_call_count(call, (struct offer_group){&offer, &offer + 1}, reason);
}

static int compare_offers(const void *a, const void *b)
{
    const struct offer *left = a;
    const struct offer *right = b;
    if (left->range != right->range)
        return (uintptr_t)left->range < (uintptr_t)right->range ? -1 : 1;
    return (left->offset > right->offset) - (left->offset < right->offset);
}

void one_call_sort(struct one_call *call)
{
    qsort(call->offers, call->offer_count, sizeof *call->offers, compare_offers);
}

static struct offer_group group_from(const struct one_call *call, uint32_t first, const struct range *range)
{
    uint32_t end = first;
    while (end < call->offer_count && call->offers[end].range == range)
        end++;
    return (struct offer_group){call->offers + first, call->offers + end};
}

struct offer_group one_call_find(const struct one_call *call, const struct range *range)
{
    uint32_t low = 0;
    for (uint32_t high = call->offer_count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if ((uintptr_t)call->offers[middle].range < (uintptr_t)range)
            low = middle + 1;
        else
            high = middle;
    }
    return group_from(call, low, range);
}

void one_call_sift(struct one_call *call, VkUnmovedReasonVMA (*judge)(void *form, struct offer_group group),
                   void *form)
{
    uint32_t kept = 0;
    for (uint32_t next = 0; next < call->offer_count;) {
        struct offer_group group = group_from(call, next, call->offers[next].range);
        VkUnmovedReasonVMA reason = judge(form, group);
        if (reason != MAY_MOVE)
            one_call_count(call, group, reason);
        for (; call->offers + next < group.end; next++)
            if (reason == MAY_MOVE)
                call->offers[kept++] = call->offers[next];
    }
    call->offer_count = kept;
}

static VkUnmovedReasonVMA judge_busy(void *unused, struct offer_group group)
{
    (void)unused;
    return pool_of(group.first->range)->has_planner ? VK_UNMOVED_REASON_BUSY_VMA : MAY_MOVE;
}

static status start_mover(struct one_call *call)
{
    const struct host_memory *host = &call->state->device->host;
    struct pool **pools = NULL;
    uint32_t count = 0;
    uint32_t capacity = 0;
    status result = STATUS_OK;
    for (uint32_t i = 0; i < call->offer_count && result == STATUS_OK; i++) {
        struct pool *pool = pool_of(call->offers[i].range);
        uint32_t at = 0;
        while (at < count && pools[at] != pool)
            at++;
        struct pool **grown = host_grow_array(host, pools, sizeof(struct pool *), count, at + 1, &capacity);
        if (grown) {
            pools = grown;
            pools[at] = pool;
            count += at == count;
        } else {
            result = STATUS_NO_HOST_MEMORY;
        }
    }
    if (result == STATUS_OK)
        result = mover_start(&call->task.mover, call->state->relocations, pools, count, &call->task.settings);
    host_release(host, pools);
    return result;
}

VkResult one_call_run(struct one_call *call, VkResult (*carry)(void *form), void *form)
{
    // An automatic step that is under way is no reason to count a pool as busy.
    relocations_stop_background(call->state->relocations);
    status result = STATUS_BUSY;
    // Another thread may take a pool between the look and the start.
    while (result == STATUS_BUSY) {
        one_call_sift(call, judge_busy, NULL);
        result = start_mover(call);
    }
    if (result != STATUS_OK)
        return result;

    struct mover *mover = &call->task.mover;
    result = mover_begin_pass(mover);
    while (result == VK_SUCCESS && mover->move_count > 0) {
        result = carry(form);
        mover_end_pass(mover);
        if (result == VK_SUCCESS)
            result = mover_continue(mover);
    }
    if (result == VK_SUCCESS && planner_was_cut_short(mover->planner))
        result = VK_INCOMPLETE;
    task_finish(&call->task, call->statistics);
    return result;
}
