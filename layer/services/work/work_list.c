#include "layer/services/work/work_list.h"

#include <string.h>

bool work_add(struct work_list *work, enum work_kind kind, const struct work_item *item)
{
    lock_acquire(&work->lock);
    struct work_items *list = &work->waiting[kind];
    struct work_item *grown = host_grow_array(&work->device->host, list->items, sizeof *grown, list->count,
                                              list->count + 1, &list->capacity);
    if (grown) {
        list->items = grown;
        grown[list->count++] = *item;
    }
    lock_release(&work->lock);
    return grown != NULL;
}

static uint32_t count_waiting_locked(const struct work_list *work)
{
    return work->waiting[WORK_TRANSFER].count + work->waiting[WORK_BIND].count;
}

uint32_t work_waiting(struct work_list *work)
{
    lock_acquire(&work->lock);
    uint32_t count = count_waiting_locked(work);
    lock_release(&work->lock);
    return count;
}

// Oldest first and without gaps, since the newest batch that names an object is the one that destroys it.
static void retire_locked(struct work_list *work, bool all)
{
    while (work->oldest && (all || job_is_done(work->device, &work->oldest->job))) {
        struct batch *batch = work->oldest;
        if (batch->waiters > 0)
            return;
        work->oldest = batch->newer;
        batch_destroy(work->device, batch);
    }
}

void work_retire(struct work_list *work)
{
    lock_acquire(&work->lock);
    retire_locked(work, false);
    lock_release(&work->lock);
}

bool work_is_open(struct work_list *work)
{
    lock_acquire(&work->lock);
    retire_locked(work, false);
    bool open = work->oldest || count_waiting_locked(work) > 0;
    lock_release(&work->lock);
    return open;
}

bool work_has_sent_transfers(struct work_list *work)
{
    lock_acquire(&work->lock);
    retire_locked(work, false);
    bool found = false;
    for (const struct batch *batch = work->oldest; batch && !found; batch = batch->newer)
        found = !batch->entries[0].item.buffer;
    lock_release(&work->lock);
    return found;
}

bool work_is_transferring(struct work_list *work)
{
    lock_acquire(&work->lock);
    bool waiting = work->waiting[WORK_TRANSFER].count > 0;
    lock_release(&work->lock);
    return waiting || work_has_sent_transfers(work);
}

VkResult work_await_sent(struct work_list *work, uint32_t milliseconds)
{
    uint64_t deadline = platform_milliseconds() + milliseconds;
    lock_acquire(&work->lock);
    retire_locked(work, false);
    for (uint32_t rounds = 0; work->oldest;) {
        uint64_t now = platform_milliseconds();
        if (now >= deadline)
            break;
        struct batch *batch = work->oldest;
        batch->waiters++;
        lock_release(&work->lock);
        // Whatever this returns, the fence's status decides.
        work->device->next.WaitForFences(work->device->handle, 1, &batch->job.fence, VK_TRUE,
                                         (deadline - now) * 1000 * 1000);
        lock_acquire(&work->lock);
        batch->waiters--;
        retire_locked(work, false);
        if (work->oldest) {
            // Another waiter has yet to wake, or the wait failed.
            lock_release(&work->lock);
            lock_back_off(&rounds);
            lock_acquire(&work->lock);
            retire_locked(work, false);
        }
    }
    VkResult result = work->oldest ? VK_TIMEOUT : VK_SUCCESS;
    lock_release(&work->lock);
    return result;
}

bool work_give_up_clears(struct work_list *work)
{
    lock_acquire(&work->lock);
    bool had_any = work->waiting[WORK_TRANSFER].count > 0;
    work->waiting[WORK_TRANSFER].count = 0;
    lock_release(&work->lock);
    return had_any;
}

static VkResult create_timeline(struct work_list *work, VkSemaphore *timeline)
{
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                      VK_SEMAPHORE_TYPE_TIMELINE, 0};
    VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type, 0};
    VkSemaphore made = VK_NULL_HANDLE;
    VkResult result = work->device->next.CreateSemaphore(work->device->handle, &info,
                                                         device_callbacks(work->device), &made);
    if (result == VK_SUCCESS)
        *timeline = made;
    return result;
}

static VkResult send_batch_locked(struct work_list *work, enum work_kind kind,
                                  const struct work_item *contents, uint32_t count)
{
    bool needs_timeline = kind == WORK_BIND && work->shares_queue;
    VkResult result = needs_timeline && !work->binds ? create_timeline(work, &work->binds) : VK_SUCCESS;
    if (result != VK_SUCCESS)
        return result;
    struct batch *batch = batch_create(work->device, contents, count);
    if (!batch)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    result = kind == WORK_BIND ? batch_send_binds(&work->target, batch, work->binds, work->binds_sent)
                               : batch_send_transfers(&work->target, batch);
    if (result != VK_SUCCESS) {
        batch_destroy(work->device, batch);
        return result;
    }
    work->binds_sent += needs_timeline;
    work->ever_sent = true;
    *(work->oldest ? &work->newest->newer : &work->oldest) = batch;
    work->newest = batch;
    return VK_SUCCESS;
}

static VkResult send_waiting_locked(struct work_list *work)
{
    retire_locked(work, false);
    for (enum work_kind kind = 0; kind < WORK_KIND_COUNT; kind++) {
        struct work_items *list = &work->waiting[kind];
        VkResult result = list->count ? send_batch_locked(work, kind, list->items, list->count) : VK_SUCCESS;
        if (result != VK_SUCCESS)
            return result;
        list->count = 0;
    }
    return VK_SUCCESS;
}

// A wait in a submission also holds back all that is submitted after it.
static VkResult order_after_binds_locked(struct work_list *work)
{
    if (work->binds_awaited == work->binds_sent || !work->oldest)
        return VK_SUCCESS;
    VkTimelineSemaphoreSubmitInfo values = {.sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                            .waitSemaphoreValueCount = 1,
                                            .pWaitSemaphoreValues = &work->binds_sent};
    VkSubmitInfo info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                         .pNext = &values,
                         .waitSemaphoreCount = 1,
                         .pWaitSemaphores = &work->binds,
                         .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}};
    VkResult result = work->device->next.QueueSubmit(work->target.queue, 1, &info, VK_NULL_HANDLE);
    if (result == VK_SUCCESS)
        work->binds_awaited = work->binds_sent;
    return result;
}

VkResult work_send_locked(struct work_list *work)
{
    lock_acquire(&work->lock);
    VkResult result = send_waiting_locked(work);
    if (result == VK_SUCCESS)
        result = order_after_binds_locked(work);
    lock_release(&work->lock);
    return result;
}

VkResult work_complete_locked(struct work_list *work)
{
    lock_acquire(&work->lock);
    VkResult result = send_waiting_locked(work);
    lock_release(&work->lock);
    return result == VK_SUCCESS ? work_await_sent(work, WORK_TIMEOUT_MILLISECONDS) : result;
}

VkResult work_run_locked(struct work_list *work, enum work_kind kind, const struct work_item *contents,
                         uint32_t count)
{
    if (count == 0)
        return VK_SUCCESS;
    lock_acquire(&work->lock);
    VkResult result = send_batch_locked(work, kind, contents, count);
    lock_release(&work->lock);
    return result == VK_SUCCESS ? work_await_sent(work, WORK_TIMEOUT_MILLISECONDS) : result;
}

bool work_replace_bind_locked(struct work_list *work, const struct work_item *bind)
{
    lock_acquire(&work->lock);
    const struct work_items *list = &work->waiting[WORK_BIND];
    uint32_t end = list->count;
    while (end > 0 && list->items[end - 1].buffer != bind->buffer)
        end--;
    if (end > 0)
        list->items[end - 1] = *bind;
    lock_release(&work->lock);
    return end > 0;
}

static void cancel_locked(struct work_list *work, const struct garbage *garbage)
{
    for (struct work_items *list = work->waiting; list < work->waiting + WORK_KIND_COUNT; list++) {
        uint32_t kept = 0;
        for (uint32_t i = 0; i < list->count; i++)
            if (!work_item_names(&list->items[i], garbage))
                list->items[kept++] = list->items[i];
        list->count = kept;
    }
}

static struct batch_entry *find_last_user_locked(struct work_list *work, const struct garbage *garbage)
{
    retire_locked(work, false);
    struct batch_entry *user = NULL;
    for (struct batch *batch = work->oldest; batch; batch = batch->newer)
        for (uint32_t i = 0; i < batch->count; i++)
            if (work_item_names(&batch->entries[i].item, garbage))
                user = &batch->entries[i];
    return user;
}

bool work_cancel(struct work_list *work, struct garbage garbage)
{
    lock_acquire(&work->lock);
    cancel_locked(work, &garbage);
    bool is_used = find_last_user_locked(work, &garbage);
    lock_release(&work->lock);
    return is_used;
}

bool work_adopt_garbage(struct work_list *work, struct garbage garbage)
{
    lock_acquire(&work->lock);
    cancel_locked(work, &garbage);
    struct batch_entry *user = find_last_user_locked(work, &garbage);
    if (user)
        user->garbage[garbage.memory != user->item.memory] = garbage;
    lock_release(&work->lock);
    return user != NULL;
}

static bool concerns(const struct work_item *item, const struct work_item *use)
{
    if (item->buffer)
        return item->buffer == use->buffer;
    return item->memory == use->memory && item->offset < use->offset + use->size &&
           use->offset < item->offset + item->size;
}

bool work_may_be_late_for(struct work_list *work, const struct work_item *use)
{
    lock_acquire(&work->lock);
    retire_locked(work, false);
    bool found = false;
    for (const struct work_items *list = work->waiting; list < work->waiting + WORK_KIND_COUNT; list++)
        for (uint32_t i = 0; i < list->count && !found; i++)
            found = concerns(&list->items[i], use);
    for (const struct batch *batch = work->oldest; batch; batch = batch->newer)
        for (uint32_t i = 0; i < batch->count && !batch->is_in_time && !found; i++)
            found = concerns(&batch->entries[i].item, use);
    lock_release(&work->lock);
    return found;
}

void work_note_in_time(struct work_list *work)
{
    lock_acquire(&work->lock);
    for (struct batch *batch = work->oldest; batch; batch = batch->newer)
        batch->is_in_time = true;
    lock_release(&work->lock);
}

void work_finish(struct work_list *work)
{
    retire_locked(work, true);
    if (work->binds)
        work->device->next.DestroySemaphore(work->device->handle, work->binds,
                                            device_callbacks(work->device));
    for (enum work_kind kind = 0; kind < WORK_KIND_COUNT; kind++)
        host_release(&work->device->host, work->waiting[kind].items);
}
