// The commands that need a queue to themselves, now that the layer uses it too.
#include "layer/core/bind/bind.h"
#include "layer/services/work/queues.h"

// Both debug extensions give queues the same number.
static struct queue *lock_if_queue(const struct queues *queues, uint32_t type, uint64_t object)
{
    return type == VK_OBJECT_TYPE_QUEUE ? queue_lock(queues, (VkQueue)(uintptr_t)object) : NULL;
}

// Whether the layer's work is sure to run before this submission and all else that waits for the host. Ask
// before the submission's own waits are noted. The program lets no other thread submit meanwhile.
static bool sends_in_time(struct queues *queues)
{
    return queues->plan.worker.access == ACCESS_ONLY_QUEUE && !queues->worker->synchronizes_itself &&
           !host_waits_are_open(&queues->waits);
}

static VkResult enter_after(VkResult earlier, struct queues *queues, VkQueue handle, bool is_in_time)
{
    VkResult result = earlier == VK_SUCCESS ? queue_enter(queues, handle) : earlier;
    if (result == VK_SUCCESS && is_in_time)
        work_note_in_time(&queues->work);
    return result;
}

// The call goes ahead unless `before` sets `result`, and is then followed by `after`.
#define WRAPPER(name, before, after, ...)                                                                    \
    static VKAPI_ATTR VkResult VKAPI_CALL shared_##name PARAMETERS(__VA_ARGS__)                              \
    {                                                                                                        \
        struct queues *queues = queues_from(a);                                                              \
        VkResult result = VK_SUCCESS;                                                                        \
        before;                                                                                              \
        if (result != VK_SUCCESS)                                                                            \
            return result;                                                                                   \
        result = queues->inner.name ARGUMENTS(__VA_ARGS__);                                                  \
        after;                                                                                               \
        return result;                                                                                       \
    }
#define SUBMITS(name, note, ...)                                                                             \
    WRAPPER(name, bool is_in_time = sends_in_time(queues);                                                   \
            result = enter_after(note(&queues->waits, b, c), queues, a, is_in_time), queue_leave(queues, a), \
            VkQueue, __VA_ARGS__)
#define LOCKING(name, lock, ...) WRAPPER(name, struct queue *queue = (lock), queue_unlock(queue), __VA_ARGS__)
#define LOCKS(name, ...) LOCKING(name, queue_lock(queues, a), VkQueue, __VA_ARGS__)
#define NAMES(name, info, object)                                                                            \
    LOCKING(name, lock_if_queue(queues, b->objectType, b->object), VkDevice, const info *)
// These write to an image without a queue, even in memory that cannot be mapped. A clear that was left for
// the next submission would wipe that out.
#define WRITES(name, ...) WRAPPER(name, result = queues_finish_clears(queues), (void)0, VkDevice, __VA_ARGS__)
#define LABELS(name, ...)                                                                                    \
    static VKAPI_ATTR void VKAPI_CALL shared_##name PARAMETERS(__VA_ARGS__)                                  \
    {                                                                                                        \
        const struct queues *queues = queues_from(a);                                                        \
        struct queue *queue = queue_lock(queues, a);                                                         \
        if (queues->inner.name)                                                                              \
            queues->inner.name ARGUMENTS(__VA_ARGS__);                                                       \
        queue_unlock(queue);                                                                                 \
    }

SUBMITS(QueueSubmit, host_waits_note_submits, uint32_t, const VkSubmitInfo *, VkFence)
SUBMITS(QueueSubmit2, host_waits_note_submits2, uint32_t, const VkSubmitInfo2 *, VkFence)
LOCKS(QueuePresentKHR, const VkPresentInfoKHR *)
LOCKS(QueueSetPerformanceConfigurationINTEL, VkPerformanceConfigurationINTEL)
LOCKS(QueueSetPerfHintQCOM, const VkPerfHintInfoQCOM *)
NAMES(SetDebugUtilsObjectNameEXT, VkDebugUtilsObjectNameInfoEXT, objectHandle)
NAMES(SetDebugUtilsObjectTagEXT, VkDebugUtilsObjectTagInfoEXT, objectHandle)
NAMES(DebugMarkerSetObjectNameEXT, VkDebugMarkerObjectNameInfoEXT, object)
NAMES(DebugMarkerSetObjectTagEXT, VkDebugMarkerObjectTagInfoEXT, object)
WRITES(TransitionImageLayout, uint32_t, const VkHostImageLayoutTransitionInfoEXT *)
WRITES(CopyMemoryToImage, const VkCopyMemoryToImageInfoEXT *)
WRITES(CopyImageToImage, const VkCopyImageToImageInfoEXT *)
LABELS(QueueBeginDebugUtilsLabelEXT, VkQueue, const VkDebugUtilsLabelEXT *)
LABELS(QueueInsertDebugUtilsLabelEXT, VkQueue, const VkDebugUtilsLabelEXT *)
LABELS(QueueEndDebugUtilsLabelEXT, VkQueue)

static VKAPI_ATTR VkResult VKAPI_CALL shared_QueueWaitIdle(VkQueue handle)
{
    const struct queues *queues = queues_from(handle);
    struct queue *queue = queue_lock(queues, handle);
    VkResult result = queues->inner.QueueWaitIdle(handle);
    if (queue && result == VK_SUCCESS)
        queue->may_be_busy = false;
    queue_unlock(queue);
    return result;
}

// The layer's own queues stay free, for a thread that binds before it signals what this one is waiting for.
static VkResult wait_for_programs_queues(const struct queues *queues)
{
    VkResult result = VK_SUCCESS;
    for (uint32_t i = 0; i < queues->count && result == VK_SUCCESS; i++)
        if (!queues->all[i].is_own)
            result = shared_QueueWaitIdle(queues->all[i].handle);
    return result;
}

static VkResult wait_for_all_queues(const struct queues *queues)
{
    for (uint32_t i = 0; i < queues->count; i++)
        queue_lock(queues, queues->all[i].handle);
    VkResult result = queues->inner.DeviceWaitIdle(queues->device->handle);
    for (uint32_t i = 0; i < queues->count; i++) {
        struct queue *queue = &queues->all[i];
        if (!queue->synchronizes_itself) {
            queue->may_be_busy &= result != VK_SUCCESS;
            queue_unlock(queue);
        }
    }
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL shared_DeviceWaitIdle(VkDevice handle)
{
    struct queues *queues = queues_from(handle);
    return queues->all[queues->count - 1].is_own ? wait_for_programs_queues(queues)
                                                 : wait_for_all_queues(queues);
}

static VKAPI_ATTR VkResult VKAPI_CALL shared_QueueBindSparse(VkQueue handle, uint32_t count,
                                                             const VkBindSparseInfo *infos, VkFence fence)
{
    struct queues *queues = queues_from(handle);
    struct scratch scratch;
    bool is_in_time = sends_in_time(queues);
    // Translating can add work, which must be sent first, so the queue is entered only afterwards.
    VkResult result = sparse_translate(queues->core, &scratch, count, &infos);
    if (result == VK_SUCCESS)
        result = enter_after(host_waits_note_binds(&queues->waits, count, infos), queues, handle, is_in_time);
    if (result == VK_SUCCESS) {
        result = gated_bind_sparse(&queues->core->gates, handle, count, infos, fence);
        queue_leave(queues, handle);
    }
    scratch_release(&scratch, &queues->device->host);
    return result;
}

static VKAPI_ATTR VkResult VKAPI_CALL shared_CreateSemaphore(VkDevice handle,
                                                             const VkSemaphoreCreateInfo *info,
                                                             const VkAllocationCallbacks *callbacks,
                                                             VkSemaphore *semaphore)
{
    struct queues *queues = queues_from(handle);
    return host_waits_create_semaphore(&queues->waits, queues->inner.CreateSemaphore, info, callbacks,
                                       semaphore);
}

static VKAPI_ATTR void VKAPI_CALL shared_DestroySemaphore(VkDevice handle, VkSemaphore semaphore,
                                                          const VkAllocationCallbacks *callbacks)
{
    struct queues *queues = queues_from(handle);
    host_waits_forget_semaphore(&queues->waits, semaphore);
    queues->inner.DestroySemaphore(handle, semaphore, callbacks);
}

static VKAPI_ATTR void VKAPI_CALL free_when_unused(VkDevice handle, VkDeviceMemory memory,
                                                   const VkAllocationCallbacks *callbacks)
{
    (void)callbacks;
    queues_dispose(queues_from(handle), (struct garbage){.memory = memory});
}

static void retire(void *context)
{
    struct queues *queues = context;
    work_retire(&queues->work);
    work_retire(&queues->separate_binds);
}

void queues_wrap(struct queues *queues, struct device_commands *commands)
{
    queues->observer = (struct observer){.context = queues, .trim = retire};
    observers_add(&queues->core->observers, &queues->observer);
    queues->core->overrides.free_memory = free_when_unused;
    queues->core->overrides.clear = clear_on_device;
    queues->inner = *commands;
#define WRAPPED_HOOK(name, ...) commands->name = shared_##name;
#define FEATURE_HOOK(name, ...)
#include "layer/base/commands.def"
    commands->QueueBindSparse = shared_QueueBindSparse;
    commands->SetDebugUtilsObjectNameEXT = shared_SetDebugUtilsObjectNameEXT;
    commands->SetDebugUtilsObjectTagEXT = shared_SetDebugUtilsObjectTagEXT;
    commands->DebugMarkerSetObjectNameEXT = shared_DebugMarkerSetObjectNameEXT;
    commands->DebugMarkerSetObjectTagEXT = shared_DebugMarkerSetObjectTagEXT;
}
