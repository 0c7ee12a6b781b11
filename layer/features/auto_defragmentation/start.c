// What the core tells automatic defragmentation, and the commands that give it a chance to run.
#include "layer/features/auto_defragmentation/buffers.h"
#include "layer/features/auto_defragmentation/partitions.h"
#include "layer/features/auto_defragmentation/pins.h"
#include "layer/features/auto_defragmentation/spills.h"
#include "layer/features/auto_defragmentation/step.h"
#include "layer/features/auto_defragmentation/triggers.h"

struct registry auto_defragmentation_registry;

// If the host is out of memory, the allocation is simply never moved.
static void watch(void *context, const struct request *request, struct range *range)
{
    struct auto_defragmentation *state = context;
    if (request->needs_own_handle || request->stays_mapped ||
        !side_table_set(&state->pins, &state->device->host, range, NULL) ||
        !resources_prepare_list(&state->core->resources, range))
        return;
    set_mark(range, MARK_WATCHED);
    if (has_mark(range, MARK_SPILLED)) {
        lock_acquire(&state->lock);
        pins_add_locked(state, range, WAS_SPILLED);
        spills_add_locked(state, request, range);
        lock_release(&state->lock);
    }
}

static bool forget(void *context, struct range *range)
{
    struct auto_defragmentation *state = context;
    lock_acquire(&state->lock);
    spills_remove_locked(state, range);
    clear_mark(range, MARK_WATCHED);
    lock_release(&state->lock);
    return false;
}

static enum pin pin_for(const struct auto_defragmentation *state, const struct needs *needs)
{
    if (needs->kind == MARK_BUFFER)
        return needs->driver.size < state->least_size ? PIN_SMALL_BUFFER : PIN_PLAIN_BUFFER;
    return needs->kind == MARK_OTHER_OBJECT ? PIN_OTHER_OBJECT : PIN_IMAGE;
}

static void note_bind(struct auto_defragmentation *state, struct range *range, const struct needs *needs)
{
    enum pin pin = pin_for(state, needs);
    if (pins_of(state, range) & pin)
        return;
    lock_acquire(&state->lock);
    pins_add_locked(state, range, pin);
    partitions_note_pinned_locked(state, range);
    lock_release(&state->lock);
}

static void note_map(struct auto_defragmentation *state, struct range *range)
{
    if (pins_of(state, range) & WAS_MAPPED)
        return;
    lock_acquire(&state->lock);
    pins_add_locked(state, range, WAS_MAPPED);
    partitions_note_first_map_locked(state, range);
    lock_release(&state->lock);
}

static VkResult note_use(void *context, struct range *range, enum use use, const struct needs *needs)
{
    if (use == USE_BIND && !needs->rebindable)
        note_bind(context, range, needs);
    if (use == USE_MAP)
        note_map(context, range);
    return VK_SUCCESS;
}

static VKAPI_ATTR void VKAPI_CALL free_memory(VkDevice handle, VkDeviceMemory memory,
                                              const VkAllocationCallbacks *callbacks)
{
    struct auto_defragmentation *state = auto_defragmentation_from(handle);
    state->inner.FreeMemory(handle, memory, callbacks);
    if (memory)
        triggers_after_free(state);
}

static VKAPI_ATTR void VKAPI_CALL set_priority(VkDevice handle, VkDeviceMemory memory, float priority)
{
    struct auto_defragmentation *state = auto_defragmentation_from(handle);
    const struct range *range = allocation_find(&state->core->handles, memory);
    lock_acquire(&state->lock);
    if (range)
        spills_set_priority_locked(state, range, priority);
    lock_release(&state->lock);
    state->inner.SetDeviceMemoryPriorityEXT(handle, memory, priority);
}

#define FOLLOWED_BY(trigger, name, ...)                                                                      \
    static VKAPI_ATTR VkResult VKAPI_CALL after_##name PARAMETERS(__VA_ARGS__)                               \
    {                                                                                                        \
        struct auto_defragmentation *state = auto_defragmentation_from(a);                                   \
        VkResult result = state->inner.name ARGUMENTS(__VA_ARGS__);                                          \
        if (result >= VK_SUCCESS)                                                                            \
            trigger(state);                                                                                  \
        return result;                                                                                       \
    }

FOLLOWED_BY(triggers_after_present, QueuePresentKHR, VkQueue, const VkPresentInfoKHR *)
FOLLOWED_BY(triggers_after_idle, QueueWaitIdle, VkQueue)
FOLLOWED_BY(triggers_after_idle, DeviceWaitIdle, VkDevice)

VkResult auto_defragmentation_start(struct auto_defragmentation *state, struct device_commands *commands)
{
    state->observer = (struct observer){.context = state,
                                        .mark = MARK_WATCHED,
                                        .use_begin = note_use,
                                        .freeing = forget,
                                        .allocated = watch,
                                        .make_room = triggers_make_room};
    observers_add(&state->core->observers, &state->observer);
    state->relocations->stop_background = step_stop;
    state->relocations->background = state;
    state->inner = *commands;
    commands->FreeMemory = free_memory;
    commands->SetDeviceMemoryPriorityEXT = set_priority;
    commands->QueuePresentKHR = after_QueuePresentKHR;
    commands->QueueWaitIdle = after_QueueWaitIdle;
    commands->DeviceWaitIdle = after_DeviceWaitIdle;
    return buffers_start(state, commands);
}

void auto_defragmentation_finish(struct auto_defragmentation *state)
{
    if (state->stuck.planner)
        mover_finish(&state->stuck);
    host_release(&state->device->host, state->spills.list);
    side_table_finish(&state->pins, &state->device->host, NULL);
}
