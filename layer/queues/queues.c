#include "layer/queues/queues.h"

#include "layer/device.h"

// How long a queue of the program's may take to run dry before the layer takes it to be stuck.
#define SHARED_QUEUE_PATIENCE_MILLISECONDS 1000

// On the program's only queue errands wait for its next submission, up to this many.
#define ERRAND_BATCH 256

bool queues_may_be_needed(const struct config *config)
{
    return config->zero_memory || config->auto_defragment;
}

static bool has_unmappable_memory(const struct physical_device *physical)
{
    for (uint32_t type = 0; type < physical->memory.memoryTypeCount; type++)
        if (!memory_type_is_mappable(physical, type))
            return true;
    return false;
}

void queues_plan(struct device *device, const VkDeviceCreateInfo *info, bool wants_sparse)
{
    const struct config *config = device->config;
    if (device->capabilities.one_physical_device &&
        (config->auto_defragment || (config->zero_memory && has_unmappable_memory(device->physical))))
        device->queues.plan = queue_plan_make(device->physical, info, wants_sparse);
}

static VkResult add_queue(struct device *device, uint32_t family, uint32_t index,
                          VkDeviceQueueCreateFlags flags)
{
    struct queues *queues = &device->queues;
    struct queue *queue = &queues->all[queues->count++];
    VkDeviceQueueInfo2 info = {VK_STRUCTURE_TYPE_DEVICE_QUEUE_INFO_2, NULL, flags, family, index};
    if (flags)
        device->next.GetDeviceQueue2(device->handle, &info, &queue->handle);
    else
        device->next.GetDeviceQueue(device->handle, family, index, &queue->handle);
    queue->synchronizes_itself = flags & QUEUE_CREATE_INTERNALLY_SYNCHRONIZED_BIT;
    if (family == queues->plan.family && index == queues->plan.index && flags == queues->plan.flags)
        queues->worker = queue;
    return queue->handle ? device->set_loader_data(device->handle, queue->handle)
                         : VK_ERROR_INITIALIZATION_FAILED;
}

VkResult queues_start(struct device *device, const VkDeviceCreateInfo *info)
{
    struct queues *queues = &device->queues;
    if (queues->plan.access == ACCESS_NONE)
        return VK_SUCCESS;
    uint32_t most = 1;
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++)
        most += info->pQueueCreateInfos[i].queueCount;
    queues->all = host_allocate_array(&device->host, most, sizeof *queues->all);
    VkResult result = queues->all ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
    for (uint32_t i = 0; i < info->queueCreateInfoCount; i++) {
        const VkDeviceQueueCreateInfo *entry = &info->pQueueCreateInfos[i];
        for (uint32_t index = 0; index < entry->queueCount && result == VK_SUCCESS; index++)
            result = add_queue(device, entry->queueFamilyIndex, index, entry->flags);
    }
    if (result == VK_SUCCESS && queues->plan.access == ACCESS_OWN)
        result = add_queue(device, queues->plan.family, queues->plan.index, 0);
    device->hook_groups |= HOOK_WITH_QUEUES;
    return result == VK_SUCCESS ? windows_start(device) : result;
}

void queues_finish(struct device *device)
{
    struct queues *queues = &device->queues;
    // The program's work is done by now, so none of ours can be stuck.
    bool is_used = errands_were_sent(&queues->errands);
    for (uint32_t i = 0; i < queues->count; i++)
        is_used |= queues->all[i].marker.fence != VK_NULL_HANDLE;
    if (is_used)
        device->next.DeviceWaitIdle(device->handle);
    errands_finish(device);
    for (uint32_t i = 0; i < queues->count; i++)
        job_finish(device, &queues->all[i].marker);
    host_release(&device->host, queues->all);
    *queues = (struct queues){0};
}

struct queue *queue_find(const struct device *device, VkQueue handle)
{
    for (uint32_t i = 0; i < device->queues.count; i++)
        if (device->queues.all[i].handle == handle)
            return &device->queues.all[i];
    return NULL;
}

static bool lock_by(struct queue *queue, uint64_t deadline)
{
    for (uint32_t rounds = 0; !lock_try(&queue->lock); lock_back_off(&rounds))
        if (platform_milliseconds() >= deadline)
            return false;
    return true;
}

static bool await_marker_locked(struct device *device, struct queue *queue, uint64_t deadline)
{
    if (!queue->marker.fence)
        return true;
    uint64_t now = platform_milliseconds();
    uint64_t nanoseconds = (deadline - min_u64(now, deadline)) * 1000 * 1000;
    if (device->next.WaitForFences(device->handle, 1, &queue->marker.fence, VK_TRUE, nanoseconds) !=
        VK_SUCCESS)
        return false;
    job_finish(device, &queue->marker);
    return true;
}

static bool is_idle_by_locked(struct device *device, struct queue *queue, uint64_t deadline)
{
    if (!await_marker_locked(device, queue, deadline))
        return false;
    if (!queue->may_be_busy)
        return true;
    if (job_begin(device, &queue->marker) != VK_SUCCESS ||
        device->next.QueueSubmit(queue->handle, 0, NULL, queue->marker.fence) != VK_SUCCESS) {
        job_finish(device, &queue->marker);
        return false;
    }
    queue->may_be_busy = false;
    return await_marker_locked(device, queue, deadline);
}

// Nothing orders the worker before the program's other queues or its threads, so the host has to wait for it.
static VkResult complete_errands(struct device *device)
{
    struct queue *worker = device->queues.worker;
    uint64_t deadline = platform_milliseconds() + SHARED_QUEUE_PATIENCE_MILLISECONDS;
    bool is_own = device->queues.plan.access == ACCESS_OWN;
    bool locked = lock_by(worker, is_own ? deadline + ERRAND_PATIENCE_MILLISECONDS : deadline);
    VkResult result = is_own ? VK_ERROR_OUT_OF_DEVICE_MEMORY : VK_SUCCESS;
    if (locked && is_idle_by_locked(device, worker, deadline))
        result = errands_complete_locked(device);
    else if (!is_own && errands_give_up_clears(device, SHARED_QUEUE_PATIENCE_MILLISECONDS))
        // A fill that is sent now could run after the program has written there by another way.
        log_message(LOG_WARNING, "zero_memory: some memory is not cleared, because the device has no spare "
                                 "queue and the program's did not become idle");
    if (locked)
        lock_release(&worker->lock);
    return result == VK_TIMEOUT ? VK_ERROR_DEVICE_LOST : result;
}

struct queue *queue_lock(const struct device *device, VkQueue handle)
{
    struct queue *queue = queue_find(device, handle);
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

VkResult queue_enter(struct device *device, VkQueue handle)
{
    struct queue *queue = queue_find(device, handle);
    if (!queue)
        return VK_SUCCESS;
    bool is_only = device->queues.plan.access == ACCESS_ONLY_QUEUE;
    VkResult result = !is_only && errands_are_open(device) ? complete_errands(device) : VK_SUCCESS;
    if (result != VK_SUCCESS)
        return result;
    lock_acquire(&queue->lock);
    if (is_only)
        result = errands_send_locked(device);
    queue->may_be_busy = true;
    if (result != VK_SUCCESS)
        lock_release(&queue->lock);
    return result;
}

void queue_leave(struct device *device, VkQueue handle)
{
    struct queue *queue = queue_find(device, handle);
    if (queue)
        lock_release(&queue->lock);
}

// Whatever is not sent here stays on the list, and the next queue_enter tries again or reports the failure.
void queues_offer_errands(struct device *device)
{
    struct queues *queues = &device->queues;
    if (queues->plan.access == ACCESS_OWN) {
        // Work that was submitted earlier, and still waits for a semaphore, may use what is bound now.
        complete_errands(device);
    } else if (queues->plan.access == ACCESS_ONLY_QUEUE && errands_waiting(device) >= ERRAND_BATCH &&
               lock_try(&queues->worker->lock)) {
        errands_send_locked(device);
        lock_release(&queues->worker->lock);
    }
}

VkResult queues_finish_clears(struct device *device)
{
    bool clears = device->config->zero_memory && errands_are_transferring(device);
    return clears ? complete_errands(device) : VK_SUCCESS;
}

static void unlock_first(struct queues *queues, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        lock_release(&queues->all[i].lock);
}

bool queues_pause(struct device *device, uint32_t milliseconds)
{
    struct queues *queues = &device->queues;
    uint64_t deadline = platform_milliseconds() + milliseconds;
    uint32_t locked = 0;
    while (locked < queues->count && lock_by(&queues->all[locked], deadline))
        locked++;
    bool idle = queues->worker && locked == queues->count;
    for (uint32_t i = 0; i < queues->count && idle; i++)
        idle = is_idle_by_locked(device, &queues->all[i], deadline);
    if (idle && errands_complete_locked(device) == VK_SUCCESS)
        return true;
    unlock_first(queues, locked);
    return false;
}

void queues_resume(struct device *device)
{
    unlock_first(&device->queues, device->queues.count);
}
