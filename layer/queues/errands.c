#include "layer/queues/errands.h"

#include <string.h>

#include "layer/device.h"
#include "layer/queues/batch.h"

// Allocation callbacks belong to the call that passes them, so it is worth this wait to use them there.
#define CALLBACK_PATIENCE_MILLISECONDS 100

static struct errands *lock_errands(struct device *device)
{
    lock_acquire(&device->queues.errands.lock);
    return &device->queues.errands;
}

bool errands_add(struct device *device, enum errand_kind kind, const struct errand *errand)
{
    struct errands *errands = lock_errands(device);
    struct errand_list *list = &errands->waiting[kind];
    struct errand *grown = host_grow_array(&device->host, list->errands, sizeof *grown, list->count,
                                           list->count + 1, &list->capacity);
    if (grown) {
        list->errands = grown;
        grown[list->count++] = *errand;
    }
    lock_release(&errands->lock);
    return grown != NULL;
}

static uint32_t count_waiting_locked(const struct errands *errands)
{
    return errands->waiting[ERRAND_TRANSFER].count + errands->waiting[ERRAND_BIND].count;
}

uint32_t errands_waiting(struct device *device)
{
    struct errands *errands = lock_errands(device);
    uint32_t count = count_waiting_locked(errands);
    lock_release(&errands->lock);
    return count;
}

// Oldest first and without gaps, since the newest batch that names an object is the one that destroys it.
static void retire_locked(struct device *device, bool all)
{
    struct errands *errands = &device->queues.errands;
    while (errands->oldest && (all || job_is_done(device, &errands->oldest->job))) {
        struct batch *batch = errands->oldest;
        if (batch->waiters > 0)
            return;
        errands->oldest = batch->newer;
        batch_destroy(device, batch);
    }
}

void errands_retire(struct device *device)
{
    struct errands *errands = lock_errands(device);
    retire_locked(device, false);
    lock_release(&errands->lock);
}

bool errands_are_open(struct device *device)
{
    struct errands *errands = lock_errands(device);
    retire_locked(device, false);
    bool open = errands->oldest || count_waiting_locked(errands) > 0;
    lock_release(&errands->lock);
    return open;
}

bool errands_are_transferring(struct device *device)
{
    struct errands *errands = lock_errands(device);
    retire_locked(device, false);
    bool open = errands->waiting[ERRAND_TRANSFER].count > 0;
    for (const struct batch *batch = errands->oldest; batch && !open; batch = batch->newer)
        open = !batch->entries[0].errand.buffer;
    lock_release(&errands->lock);
    return open;
}

static VkResult await_sent(struct device *device, uint32_t milliseconds)
{
    uint64_t deadline = platform_milliseconds() + milliseconds;
    struct errands *errands = lock_errands(device);
    retire_locked(device, false);
    for (uint32_t rounds = 0; errands->oldest;) {
        uint64_t now = platform_milliseconds();
        if (now >= deadline)
            break;
        struct batch *batch = errands->oldest;
        batch->waiters++;
        lock_release(&errands->lock);
        // Whatever this returns, the fence's status decides.
        device->next.WaitForFences(device->handle, 1, &batch->job.fence, VK_TRUE,
                                   (deadline - now) * 1000 * 1000);
        lock_errands(device);
        batch->waiters--;
        retire_locked(device, false);
        if (errands->oldest) {
            // Another waiter has yet to wake, or the wait failed.
            lock_release(&errands->lock);
            lock_back_off(&rounds);
            lock_errands(device);
            retire_locked(device, false);
        }
    }
    VkResult result = errands->oldest ? VK_TIMEOUT : VK_SUCCESS;
    lock_release(&errands->lock);
    return result;
}

bool errands_give_up_clears(struct device *device, uint32_t milliseconds)
{
    struct errands *errands = lock_errands(device);
    bool had_any = errands->waiting[ERRAND_TRANSFER].count > 0;
    errands->waiting[ERRAND_TRANSFER].count = 0;
    lock_release(&errands->lock);
    await_sent(device, milliseconds);
    return had_any;
}

static VkResult create_timeline(struct device *device, VkSemaphore *timeline)
{
    VkSemaphoreTypeCreateInfo type = {VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO, NULL,
                                      VK_SEMAPHORE_TYPE_TIMELINE, 0};
    VkSemaphoreCreateInfo info = {VK_STRUCTURE_TYPE_SEMAPHORE_CREATE_INFO, &type, 0};
    VkSemaphore made = VK_NULL_HANDLE;
    VkResult result = device->next.CreateSemaphore(device->handle, &info, device_callbacks(device), &made);
    if (result == VK_SUCCESS)
        *timeline = made;
    return result;
}

static VkResult send_batch_locked(struct device *device, enum errand_kind kind, const struct errand *contents,
                                  uint32_t count)
{
    struct errands *errands = &device->queues.errands;
    VkResult result =
        kind == ERRAND_BIND && !errands->binds ? create_timeline(device, &errands->binds) : VK_SUCCESS;
    if (result != VK_SUCCESS)
        return result;
    struct batch *batch = batch_create(device, contents, count);
    if (!batch)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    result = kind == ERRAND_BIND ? batch_send_binds(device, batch, errands->binds, errands->binds_sent)
                                 : batch_send_transfers(device, batch);
    if (result != VK_SUCCESS) {
        batch_destroy(device, batch);
        return result;
    }
    errands->binds_sent += kind == ERRAND_BIND;
    errands->ever_sent = true;
    *(errands->oldest ? &errands->newest->newer : &errands->oldest) = batch;
    errands->newest = batch;
    return VK_SUCCESS;
}

static VkResult send_waiting_locked(struct device *device)
{
    retire_locked(device, false);
    for (enum errand_kind kind = 0; kind < ERRAND_KIND_COUNT; kind++) {
        struct errand_list *list = &device->queues.errands.waiting[kind];
        VkResult result =
            list->count ? send_batch_locked(device, kind, list->errands, list->count) : VK_SUCCESS;
        if (result != VK_SUCCESS)
            return result;
        list->count = 0;
    }
    return VK_SUCCESS;
}

// A wait in a submission also holds back all that is submitted after it.
static VkResult order_after_binds_locked(struct device *device)
{
    struct errands *errands = &device->queues.errands;
    if (errands->binds_awaited == errands->binds_sent || !errands->oldest)
        return VK_SUCCESS;
    VkTimelineSemaphoreSubmitInfo values = {.sType = VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO,
                                            .waitSemaphoreValueCount = 1,
                                            .pWaitSemaphoreValues = &errands->binds_sent};
    VkSubmitInfo info = {.sType = VK_STRUCTURE_TYPE_SUBMIT_INFO,
                         .pNext = &values,
                         .waitSemaphoreCount = 1,
                         .pWaitSemaphores = &errands->binds,
                         .pWaitDstStageMask = &(VkPipelineStageFlags){VK_PIPELINE_STAGE_ALL_COMMANDS_BIT}};
    VkResult result = device->next.QueueSubmit(device->queues.worker->handle, 1, &info, VK_NULL_HANDLE);
    if (result == VK_SUCCESS)
        errands->binds_awaited = errands->binds_sent;
    return result;
}

VkResult errands_send_locked(struct device *device)
{
    struct errands *errands = lock_errands(device);
    VkResult result = send_waiting_locked(device);
    if (result == VK_SUCCESS)
        result = order_after_binds_locked(device);
    lock_release(&errands->lock);
    return result;
}

VkResult errands_complete_locked(struct device *device)
{
    struct errands *errands = lock_errands(device);
    VkResult result = send_waiting_locked(device);
    lock_release(&errands->lock);
    return result == VK_SUCCESS ? await_sent(device, ERRAND_PATIENCE_MILLISECONDS) : result;
}

VkResult errands_run_locked(struct device *device, enum errand_kind kind, const struct errand *contents,
                            uint32_t count)
{
    if (count == 0)
        return VK_SUCCESS;
    struct errands *errands = lock_errands(device);
    VkResult result = send_batch_locked(device, kind, contents, count);
    lock_release(&errands->lock);
    return result == VK_SUCCESS ? await_sent(device, ERRAND_PATIENCE_MILLISECONDS) : result;
}

bool errands_replace_bind_locked(struct device *device, const struct errand *bind)
{
    struct errands *errands = lock_errands(device);
    const struct errand_list *list = &errands->waiting[ERRAND_BIND];
    uint32_t end = list->count;
    while (end > 0 && list->errands[end - 1].buffer != bind->buffer)
        end--;
    if (end > 0)
        list->errands[end - 1] = *bind;
    lock_release(&errands->lock);
    return end > 0;
}

static void cancel_locked(struct errands *errands, const struct remains *remains)
{
    for (struct errand_list *list = errands->waiting; list < errands->waiting + ERRAND_KIND_COUNT; list++) {
        uint32_t kept = 0;
        for (uint32_t i = 0; i < list->count; i++)
            if (!errand_names(&list->errands[i], remains))
                list->errands[kept++] = list->errands[i];
        list->count = kept;
    }
}

static struct batch_entry *find_last_user_locked(struct device *device, const struct remains *remains)
{
    retire_locked(device, false);
    struct batch_entry *user = NULL;
    for (struct batch *batch = device->queues.errands.oldest; batch; batch = batch->newer)
        for (uint32_t i = 0; i < batch->count; i++)
            if (errand_names(&batch->entries[i].errand, remains))
                user = &batch->entries[i];
    return user;
}

static void dispose_of(struct device *device, struct remains remains, const VkAllocationCallbacks *callbacks)
{
    if (callbacks)
        remains.callbacks = *callbacks;
    struct errands *errands = lock_errands(device);
    cancel_locked(errands, &remains);
    struct batch_entry *user = find_last_user_locked(device, &remains);
    if (user && callbacks && callbacks != device_callbacks(device)) {
        lock_release(&errands->lock);
        await_sent(device, CALLBACK_PATIENCE_MILLISECONDS);
        lock_errands(device);
        user = find_last_user_locked(device, &remains);
    }
    if (user)
        user->remains[remains.memory != user->errand.memory] = remains;
    lock_release(&errands->lock);
    if (!user)
        remains_destroy(device, &remains);
}

void errands_free_memory(struct device *device, VkDeviceMemory memory, const VkAllocationCallbacks *callbacks)
{
    if (device->queues.worker)
        dispose_of(device, (struct remains){.memory = memory}, callbacks);
    else
        device->next.FreeMemory(device->handle, memory, callbacks);
}

void errands_destroy_buffer(struct device *device, VkBuffer buffer, const VkAllocationCallbacks *callbacks)
{
    dispose_of(device, (struct remains){.buffer = buffer}, callbacks);
}

void errands_finish(struct device *device)
{
    struct errands *errands = &device->queues.errands;
    retire_locked(device, true);
    if (errands->binds)
        device->next.DestroySemaphore(device->handle, errands->binds, device_callbacks(device));
    for (enum errand_kind kind = 0; kind < ERRAND_KIND_COUNT; kind++)
        host_release(&device->host, errands->waiting[kind].errands);
}
