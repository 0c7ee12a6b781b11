#include "layer/services/work/host_waits.h"

#include "allocator/base/bits.h"
#include "layer/base/chain.h"

void host_waits_finish(struct host_waits *waits)
{
    handle_map_finish(&waits->timelines, &waits->device->host);
    host_release(&waits->device->host, waits->open);
}

VkResult host_waits_create_semaphore(struct host_waits *waits, PFN_vkCreateSemaphore inner,
                                     const VkSemaphoreCreateInfo *info,
                                     const VkAllocationCallbacks *callbacks, VkSemaphore *semaphore)
{
    const VkSemaphoreTypeCreateInfo *type =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_SEMAPHORE_TYPE_CREATE_INFO);
    if (!type || type->semaphoreType != VK_SEMAPHORE_TYPE_TIMELINE)
        return inner(waits->device->handle, info, callbacks, semaphore);
    lock_acquire(&waits->lock);
    bool reserved = handle_map_reserve(&waits->timelines, &waits->device->host);
    lock_release(&waits->lock);
    if (!reserved)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = inner(waits->device->handle, info, callbacks, semaphore);
    lock_acquire(&waits->lock);
    if (result == VK_SUCCESS)
        handle_map_put_reserved(&waits->timelines, (uint64_t)*semaphore, type->initialValue);
    else
        handle_map_cancel(&waits->timelines);
    lock_release(&waits->lock);
    return result;
}

static uint64_t *find_locked(const struct host_waits *waits, VkSemaphore semaphore)
{
    return semaphore ? handle_map_find(&waits->timelines, (uint64_t)semaphore) : NULL;
}

// `count` if it has none.
static uint32_t position_locked(const struct host_waits *waits, VkSemaphore semaphore)
{
    uint32_t at = 0;
    while (at < waits->count && waits->open[at].semaphore != semaphore)
        at++;
    return at;
}

void host_waits_forget_semaphore(struct host_waits *waits, VkSemaphore semaphore)
{
    lock_acquire(&waits->lock);
    if (find_locked(waits, semaphore))
        handle_map_remove(&waits->timelines, (uint64_t)semaphore);
    uint32_t at = position_locked(waits, semaphore);
    if (at < waits->count)
        waits->open[at] = waits->open[--waits->count];
    lock_release(&waits->lock);
}

// Nothing waits on a device that is lost.
static bool has_reached(const struct device *device, struct host_wait wait)
{
    uint64_t now = 0;
    return device->next.GetSemaphoreCounterValue(device->handle, wait.semaphore, &now) != VK_SUCCESS ||
           now >= wait.value;
}

static bool note_wait_locked(struct host_waits *waits, struct host_wait wait)
{
    const uint64_t *coming = find_locked(waits, wait.semaphore);
    if (!coming || *coming >= wait.value || has_reached(waits->device, wait))
        return true;
    uint32_t at = position_locked(waits, wait.semaphore);
    struct host_wait *grown = host_grow_array(&waits->device->host, waits->open, sizeof *grown, waits->count,
                                              at + 1, &waits->capacity);
    if (!grown)
        return false;
    waits->open = grown;
    if (at == waits->count)
        grown[waits->count++] = wait;
    grown[at].value = max_u64(grown[at].value, wait.value);
    waits->may_be_open = true;
    waits->were_ever_open = true;
    return true;
}

// It closes no open wait: the submission that signals may be the one that waits, or be queued behind it.
static void note_signal_locked(const struct host_waits *waits, VkSemaphore semaphore, uint64_t value)
{
    uint64_t *coming = find_locked(waits, semaphore);
    if (coming)
        *coming = max_u64(*coming, value);
}

static VkResult note_batch(struct host_waits *waits, const void *chain, const VkSemaphore *awaited,
                           uint32_t awaited_count, const VkSemaphore *signalled, uint32_t signalled_count)
{
    const VkTimelineSemaphoreSubmitInfo *values =
        chain_find(chain, VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO);
    if (!values)
        return VK_SUCCESS;
    bool noted = true;
    lock_acquire(&waits->lock);
    for (uint32_t i = 0;
         i < awaited_count && i < values->waitSemaphoreValueCount && values->pWaitSemaphoreValues; i++)
        noted &= note_wait_locked(waits, (struct host_wait){awaited[i], values->pWaitSemaphoreValues[i]});
    for (uint32_t i = 0; noted && i < signalled_count && i < values->signalSemaphoreValueCount &&
                         values->pSignalSemaphoreValues;
         i++)
        note_signal_locked(waits, signalled[i], values->pSignalSemaphoreValues[i]);
    lock_release(&waits->lock);
    return noted ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

#define NOTE_BATCHES(function, Info)                                                                         \
    VkResult function(struct host_waits *waits, uint32_t count, const Info *infos)                           \
    {                                                                                                        \
        VkResult result = VK_SUCCESS;                                                                        \
        for (uint32_t i = 0; i < count && result == VK_SUCCESS; i++)                                         \
            result =                                                                                         \
                note_batch(waits, infos[i].pNext, infos[i].pWaitSemaphores, infos[i].waitSemaphoreCount,     \
                           infos[i].pSignalSemaphores, infos[i].signalSemaphoreCount);                       \
        return result;                                                                                       \
    }

NOTE_BATCHES(host_waits_note_submits, VkSubmitInfo)
NOTE_BATCHES(host_waits_note_binds, VkBindSparseInfo)

VkResult host_waits_note_submits2(struct host_waits *waits, uint32_t count, const VkSubmitInfo2 *infos)
{
    bool noted = true;
    lock_acquire(&waits->lock);
    for (uint32_t batch = 0; batch < count && noted; batch++) {
        const VkSemaphoreSubmitInfo *awaited = infos[batch].pWaitSemaphoreInfos;
        const VkSemaphoreSubmitInfo *signalled = infos[batch].pSignalSemaphoreInfos;
        for (uint32_t i = 0; i < infos[batch].waitSemaphoreInfoCount; i++)
            noted &= note_wait_locked(waits, (struct host_wait){awaited[i].semaphore, awaited[i].value});
        for (uint32_t i = 0; noted && i < infos[batch].signalSemaphoreInfoCount; i++)
            note_signal_locked(waits, signalled[i].semaphore, signalled[i].value);
    }
    lock_release(&waits->lock);
    return noted ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

bool host_waits_are_open(struct host_waits *waits)
{
    if (!waits->may_be_open)
        return false;
    lock_acquire(&waits->lock);
    while (waits->count > 0 && has_reached(waits->device, waits->open[waits->count - 1]))
        waits->count--;
    bool open = waits->count > 0;
    waits->may_be_open = open;
    lock_release(&waits->lock);
    return open;
}
