#include "layer/services/work/queues.h"

struct registry queues_registry;

// How long a queue of the program's may take to run dry before the layer takes it to be stuck.
#define SHARED_QUEUE_TIMEOUT_MILLISECONDS 1000

// On the program's only queue work items wait for its next submission, up to this many.
#define WORK_BATCH 256

static VkResult add_queue(struct queues *queues, uint32_t family, uint32_t index,
                          VkDeviceQueueCreateFlags flags)
{
    struct queue *queue = &queues->all[queues->count++];
    VkDeviceQueueInfo2 info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL, flags, family, index};
    if (flags)
        queues->device->next.GetDeviceQueue2(queues->device->handle, &info, &queue->handle);
    else
        queues->device->next.GetDeviceQueue(queues->device->handle, family, index, &queue->handle);
    queue->synchronizes_itself = flags & QUEUE_CREATE_INTERNALLY_SYNCHRONIZED_BIT;
    if (family == queues->plan.family && index == queues->plan.index && flags == queues->plan.flags)
        queues->worker = queue;
    return queue->handle ? queues->device->set_loader_data(queues->device->handle, queue->handle)
                         : VK_ERROR_INITIALIZATION_FAILED;
}

VkResult queues_start(struct queues *queues, const VkDeviceCreateInfo *info)
{
    queues->work.device = queues->device;
    if (queues->plan.access == ACCESS_NONE)
        return VK_SUCCESS;
    uint32_t most = 1;
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++)
        most += info->pQueueCreateInfos[i].queueCount;
    queues->all = host_allocate_array(&queues->device->host, most, sizeof *queues->all);
    VkResult result = queues->all ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
        const VkDeviceQueueCreateInfo *entry = &info->pQueueCreateInfos[i];
        for (uint32_t index = 0; index < entry->queueCount && result == VK_SUCCESS; index++)
            result = add_queue(queues, entry->queueFamilyIndex, index, entry->flags);
    }
    if (result == VK_SUCCESS && queues->plan.access == ACCESS_OWN)
        result = add_queue(queues, queues->plan.family, queues->plan.index, 0);
    if (result != VK_SUCCESS)
        return result;
    struct work_target *target = &queues->work.target;

    *target = (struct work_target){.device = queues->device,
                                   .gates = &queues->core->gates,
                                   .queue = queues->worker->handle,
                                   .family = queues->plan.family};
    return alias_limits_find(target->device, &target->aliases);
}

void queues_finish(struct queues *queues)
{
    // The program's work is done by now, so none of ours can be stuck.
    bool is_used = queues->work.ever_sent;
    for (uint32_t i = 0; i < queues->count; i++)
        is_used |= queues->all[i].marker.fence != VK_NULL_HANDLE;
    if (is_used)
        queues->device->next.DeviceWaitIdle(queues->device->handle);
    work_finish(&queues->work);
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

// Nothing orders the worker before the program's other queues or its threads, so the host has to wait for it.
static VkResult complete_work(struct queues *queues)
{
    struct queue *worker = queues->worker;
    uint64_t deadline = platform_milliseconds() + SHARED_QUEUE_TIMEOUT_MILLISECONDS;
    bool is_own = queues->plan.access == ACCESS_OWN;
    bool locked = lock_by(worker, is_own ? deadline + WORK_TIMEOUT_MILLISECONDS : deadline);
    VkResult result = is_own ? VK_ERROR_OUT_OF_DEVICE_MEMORY : VK_SUCCESS;
    if (locked && is_idle_by_locked(queues, worker, deadline))
        result = work_complete_locked(&queues->work);
    else if (!is_own && work_give_up_clears(&queues->work, SHARED_QUEUE_TIMEOUT_MILLISECONDS))
        // A fill that is sent now could run after the program has written there by another way.
        log_message(LOG_WARNING, "zero_memory: some memory is not cleared, because the device has no spare "
                                 "queue and the program's did not become idle");
    if (locked)
        lock_release(&worker->lock);
    return result == VK_TIMEOUT ? VK_ERROR_DEVICE_LOST : result;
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
    bool is_only = queues->plan.access == ACCESS_ONLY_QUEUE;
    VkResult result = !is_only && work_is_open(&queues->work) ? complete_work(queues) : VK_SUCCESS;
    if (result != VK_SUCCESS)
        return result;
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
void queues_offer_work(struct queues *queues)
{
    if (queues->plan.access == ACCESS_OWN) {
        // Work that was submitted earlier, and still waits for a semaphore, may use what is bound now.
        complete_work(queues);
    } else if (queues->plan.access == ACCESS_ONLY_QUEUE && work_waiting(&queues->work) >= WORK_BATCH &&
               lock_try(&queues->worker->lock)) {
        work_send_locked(&queues->work);
        lock_release(&queues->worker->lock);
    }
}

VkResult queues_finish_clears(struct queues *queues)
{
    bool clears = queues->device->config->zero_memory && work_is_transferring(&queues->work);
    return clears ? complete_work(queues) : VK_SUCCESS;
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
    if (idle && work_complete_locked(&queues->work) == VK_SUCCESS)
        return true;
    unlock_first(queues, locked);
    return false;
}

void queues_resume(struct queues *queues)
{
    unlock_first(queues, queues->count);
}
