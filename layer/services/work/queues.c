#include "layer/services/work/queues.h"

struct registry queues_registry;

// How long a queue of the program's may take to run dry before the layer takes it to be stuck.
#define SHARED_QUEUE_TIMEOUT_MILLISECONDS 1000

// On the program's only queue work items wait for its next submission, up to this many.
#define WORK_BATCH 256

static bool is_same_queue(const struct queue_choice *chosen, const struct queue_choice *which)
{
    return chosen->access && chosen->family == which->family && chosen->index == which->index &&
           chosen->flags == which->flags;
}

static VkResult add_queue(struct queues *queues, const struct queue_choice *which)
{
    struct queue *queue = &queues->all[queues->count++];
    VkDeviceQueueInfo2 info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL, which->flags, which->family,
                               which->index};
    if (which->flags)
        queues->device->next.GetDeviceQueue2(queues->device->handle, &info, &queue->handle);
    else
        queues->device->next.GetDeviceQueue(queues->device->handle, which->family, which->index,
                                            &queue->handle);
    queue->is_own = which->access == ACCESS_OWN;
    queue->synchronizes_itself = which->flags & QUEUE_CREATE_INTERNALLY_SYNCHRONIZED_BIT;
    if (is_same_queue(&queues->plan.worker, which))
        queues->worker = queue;
    if (is_same_queue(&queues->plan.binder, which))
        queues->binder = queue;
    return queue->handle ? queues->device->set_loader_data(queues->device->handle, queue->handle)
                         : VK_ERROR_INITIALIZATION_FAILED;
}

static void aim(struct queues *queues, struct work_list *work, const struct queue *queue, uint32_t family)
{
    work->shares_queue = !queue->is_own;
    work->target = (struct work_target){
        .device = queues->device, .gates = &queues->core->gates, .queue = queue->handle, .family = family};
}

VkResult queues_start(struct queues *queues, const VkDeviceCreateInfo *info)
{
    const struct queue_plan *plan = &queues->plan;
    queues->work.device = queues->separate_binds.device = queues->waits.device = queues->device;
    queues->binds = queue_plan_has_separate_binder(plan) ? &queues->separate_binds : &queues->work;
    if (plan->worker.access == ACCESS_NONE)
        return VK_SUCCESS;
    uint32_t most = 2;
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++)
        most += info->pQueueCreateInfos[i].queueCount;
    queues->all = host_allocate_array(&queues->device->host, most, sizeof *queues->all);
    VkResult result = queues->all ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
        const VkDeviceQueueCreateInfo *entry = &info->pQueueCreateInfos[i];
        for (uint32_t index = 0; index < entry->queueCount && result == VK_SUCCESS; index++)
            result = add_queue(queues, &(struct queue_choice){.family = entry->queueFamilyIndex,
                                                              .index = index,
                                                              .flags = entry->flags});
    }
    if (result == VK_SUCCESS && plan->worker.access == ACCESS_OWN)
        result = add_queue(queues, &plan->worker);
    if (result == VK_SUCCESS && queue_plan_has_separate_binder(plan))
        result = add_queue(queues, &plan->binder);
    if (result != VK_SUCCESS)
        return result;
    aim(queues, &queues->work, queues->worker, plan->worker.family);
    if (queue_plan_has_separate_binder(plan))
        aim(queues, queues->binds, queues->binder, plan->binder.family);
    return alias_limits_find(queues->device, &queues->work.target.aliases);
}

void queues_finish(struct queues *queues)
{
    // The program's work is done by now, so none of ours can be stuck.
    bool is_used = queues->work.ever_sent || queues->separate_binds.ever_sent;
    for (uint32_t i = 0; i < queues->count; i++)
        is_used |= queues->all[i].marker.fence != VK_NULL_HANDLE;
    if (is_used)
        queues->device->next.DeviceWaitIdle(queues->device->handle);
    work_finish(&queues->work);
    work_finish(&queues->separate_binds);
    host_waits_finish(&queues->waits);
    for (uint32_t i = 0; i < queues->count; i++)
        job_finish(queues->device, &queues->all[i].marker);
    host_release(&queues->device->host, queues->all);
}

static struct queue *queue_find(const struct queues *queues, VkQueue handle)
{
    for (uint32_t i = 0; i < queues->count; i++)
        if (queues->all[i].handle == handle)
            return &queues->all[i];
    return NULL;
}

static bool lock_by(struct queue *queue, uint64_t deadline)
{
    for (uint32_t rounds = 0; !lock_try(&queue->lock); lock_back_off(&rounds))
        if (platform_milliseconds() >= deadline)
            return false;
    return true;
}

static bool await_marker_locked(struct queues *queues, struct queue *queue, uint64_t deadline)
{
    if (!queue->marker.fence)
        return true;
    uint64_t now = platform_milliseconds();
    uint64_t nanoseconds = (deadline - min_u64(now, deadline)) * 1000 * 1000;
    if (queues->device->next.WaitForFences(queues->device->handle, 1, &queue->marker.fence, VK_TRUE,
                                           nanoseconds) != VK_SUCCESS)
        return false;
    job_finish(queues->device, &queue->marker);
    return true;
}

static bool is_idle_by_locked(struct queues *queues, struct queue *queue, uint64_t deadline)
{
    if (!await_marker_locked(queues, queue, deadline))
        return false;
    if (!queue->may_be_busy)
        return true;
    if (job_begin(queues->device, &queue->marker) != VK_SUCCESS ||
        queues->device->next.QueueSubmit(queue->handle, 0, NULL, queue->marker.fence) != VK_SUCCESS) {
        job_finish(queues->device, &queue->marker);
        return false;
    }
    queue->may_be_busy = false;
    return await_marker_locked(queues, queue, deadline);
}

// VK_NOT_READY if the queue was not free and idle by the deadline.
static VkResult complete_by(struct queues *queues, struct queue *queue, struct work_list *work,
                            uint64_t deadline)
{
    if (!lock_by(queue, deadline))
        return VK_NOT_READY;
    VkResult result = is_idle_by_locked(queues, queue, deadline) ? work_complete_locked(work) : VK_NOT_READY;
    lock_release(&queue->lock);
    return result;
}

// Nothing orders the queue before the program's other queues or its threads, so the host has to wait for it.
// VK_NOT_READY if a fill is stuck behind the program's work.
static VkResult complete_work(struct queues *queues, struct queue *queue, struct work_list *work)
{
    uint64_t patience = SHARED_QUEUE_TIMEOUT_MILLISECONDS + (queue->is_own ? WORK_TIMEOUT_MILLISECONDS : 0);
    VkResult result = complete_by(queues, queue, work, platform_milliseconds() + patience);
    if (result != VK_NOT_READY)
        return result == VK_TIMEOUT ? VK_ERROR_DEVICE_LOST : result;
    if (queue->is_own)
        return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    // A fill that is sent now could run after the program has written there by another way.
    if (work_give_up_clears(work))
        log_message(LOG_WARNING, "zero_memory: some memory is not cleared, because the device has no spare "
                                 "queue and the program's did not become idle");
    bool is_stuck = work_await_sent(work, SHARED_QUEUE_TIMEOUT_MILLISECONDS) != VK_SUCCESS &&
                    work_has_sent_transfers(work);
    return is_stuck ? VK_NOT_READY : VK_SUCCESS;
}

struct queue *queue_lock(const struct queues *queues, VkQueue handle)
{
    struct queue *queue = queue_find(queues, handle);
    if (!queue || queue->synchronizes_itself)
        return NULL;
    lock_acquire(&queue->lock);
    return queue;
}

void queue_unlock(struct queue *queue)
{
    if (queue)
        lock_release(&queue->lock);
}

VkResult queue_enter(struct queues *queues, VkQueue handle)
{
    struct queue *queue = queue_find(queues, handle);
    if (!queue)
        return VK_SUCCESS;
    bool is_only = queues->plan.worker.access == ACCESS_ONLY_QUEUE;
    VkResult result = VK_SUCCESS;
    if (!is_only && work_is_open(&queues->work))
        result = complete_work(queues, queues->worker, &queues->work);
    if (result == VK_SUCCESS && queues->binds != &queues->work && work_is_open(queues->binds))
        result = complete_work(queues, queues->binder, queues->binds);
    if (result != VK_SUCCESS)
        return result == VK_NOT_READY ? VK_ERROR_DEVICE_LOST : result;
    lock_acquire(&queue->lock);
    if (is_only)
        result = work_send_locked(&queues->work);
    queue->may_be_busy = true;
    if (result != VK_SUCCESS)
        lock_release(&queue->lock);
    return result;
}

void queue_leave(struct queues *queues, VkQueue handle)
{
    struct queue *queue = queue_find(queues, handle);
    if (queue)
        lock_release(&queue->lock);
}

// Whatever is not sent here stays on the list, and the next queue_enter tries again or reports the failure.
static void offer(struct queues *queues, struct queue *queue, struct work_list *work)
{
    if (queue->is_own) {
        // Work that was submitted earlier, and still waits for a semaphore, may use what is bound now.
        complete_work(queues, queue, work);
    } else if (queues->plan.worker.access == ACCESS_ONLY_QUEUE && work_waiting(work) >= WORK_BATCH &&
               lock_try(&queue->lock)) {
        work_send_locked(work);
        lock_release(&queue->lock);
    }
}

void queues_offer_clears(struct queues *queues)
{
    offer(queues, queues->worker, &queues->work);
}

void queues_offer_binds(struct queues *queues)
{
    offer(queues, queues->binder, queues->binds);
}

void queues_hasten(struct queues *queues, uint64_t deadline)
{
    if (queues->plan.worker.access != ACCESS_ONLY_QUEUE)
        complete_by(queues, queues->worker, &queues->work, deadline);
    if (queues->binds != &queues->work)
        complete_by(queues, queues->binder, queues->binds, deadline);
}

VkResult queues_finish_clears(struct queues *queues)
{
    if (!queues->device->config->zero_memory || !work_is_transferring(&queues->work))
        return VK_SUCCESS;
    VkResult result = complete_work(queues, queues->worker, &queues->work);
    if (result != VK_NOT_READY)
        return result;
    log_message(LOG_ERROR,
                "host image copy failed: zero_memory has a fill waiting behind the program's work on "
                "its queue, which could overwrite the image. Turn it off for this program");
    return VK_ERROR_OUT_OF_DEVICE_MEMORY;
}

void queues_dispose(struct queues *queues, struct garbage garbage)
{
    // Only one list can keep it, and the layer's own queue has nothing to wait for.
    struct work_list *binds = queues->binds;
    if (binds != &queues->work && work_cancel(binds, garbage) &&
        work_await_sent(binds, WORK_TIMEOUT_MILLISECONDS) != VK_SUCCESS &&
        work_adopt_garbage(binds, garbage)) {
        work_cancel(&queues->work, garbage);
        return;
    }
    if (!work_adopt_garbage(&queues->work, garbage))
        garbage_destroy(queues->device, &garbage);
}

static void unlock_first(struct queues *queues, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        lock_release(&queues->all[i].lock);
}

bool queues_pause(struct queues *queues, uint32_t milliseconds)
{
    uint64_t deadline = platform_milliseconds() + milliseconds;
    uint32_t locked = 0;
    while (locked < queues->count && lock_by(&queues->all[locked], deadline))
        locked++;
    bool idle = queues->worker && locked == queues->count;
    for (uint32_t i = 0; i < queues->count && idle; i++)
        idle = is_idle_by_locked(queues, &queues->all[i], deadline);
    if (idle && work_complete_locked(&queues->work) == VK_SUCCESS &&
        work_complete_locked(queues->binds) == VK_SUCCESS)
        return true;
    unlock_first(queues, locked);
    return false;
}

void queues_resume(struct queues *queues)
{
    unlock_first(queues, queues->count);
}
