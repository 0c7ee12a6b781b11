// Starting and ending the tracker, and the lives and names of resources and allocations.
#include "layer/features/tracker/tracker.h"

#include <stdlib.h>

#include "layer/core/memory/request.h"

_Static_assert((int)VK_DEBUG_REPORT_OBJECT_TYPE_BUFFER_EXT == (int)VK_OBJECT_TYPE_BUFFER &&
                   (int)VK_DEBUG_REPORT_OBJECT_TYPE_IMAGE_EXT == (int)VK_OBJECT_TYPE_IMAGE,
               "both extensions number resources alike");

struct registry tracker_registry;

uint64_t tracker_frame(const struct tracker *tracker)
{
    uint64_t frame = RELAXED_LOAD(*tracker->program_frame);
    return frame ? frame : RELAXED_LOAD(tracker->presents);
}

static struct moment now(const struct tracker *tracker)
{
    return (struct moment){platform_milliseconds() - tracker->started_at, tracker_frame(tracker)};
}

static const struct stack *capture(const struct tracker *tracker)
{
    return tracker->stacks ? stacks_capture(tracker->stacks) : NULL;
}

static struct records *lock_before_ending(struct tracker *tracker)
{
    struct records *records = tracker_lock(tracker);
    struct fullness fullness = {records->allocated_bytes, records->bound_bytes};
    if (!tracker->peak_reached || !is_fuller(fullness, tracker->announced))
        return records;
    tracker->announced = fullness;
    tracker_unlock(tracker);
    tracker->peak_reached(tracker->core, fullness.bound_bytes);
    return tracker_lock(tracker);
}

void tracker_add_resource(struct tracker *tracker, enum resource_kind kind, uint64_t handle,
                          const struct description *description)
{
    const struct stack *stack = capture(tracker);
    struct moment made = now(tracker);
    struct records *records = tracker_lock(tracker);
    const struct resource *record = resources_find_locked(&tracker->core->resources, kind, handle);
    if (record) {
        tracker->latest = (struct latest){handle, kind, resource_data(record, tracker->record_offset)};
        records_add_resource(records, tracker->latest.resource, description, stack, made);
    }
    tracker_unlock(tracker);
}

void tracker_end_resource(struct tracker *tracker, enum resource_kind kind, uint64_t handle)
{
    struct records *records = lock_before_ending(tracker);
    struct tracked_resource *resource = tracker_find_locked(tracker, kind, handle);
    if (resource)
        records_end_resource(records, resource,
                             records_watch(records, resource) ? now(tracker) : (struct moment){0});
    tracker->latest.handle = 0;
    tracker_unlock(tracker);
}

// A record ends before the driver hears of it, since another thread may then get the same handle.
#define CREATE_AND_DESTROY(Object, object, kind)                                                             \
    static VKAPI_ATTR VkResult VKAPI_CALL create_##object(                                                   \
        VkDevice handle, const Vk##Object##CreateInfo *info, const VkAllocationCallbacks *callbacks,         \
        Vk##Object *made)                                                                                    \
    {                                                                                                        \
        struct tracker *tracker = tracker_from(handle);                                                      \
        VkResult result = tracker->inner->Create##Object(handle, info, callbacks, made);                     \
        if (result != VK_SUCCESS)                                                                            \
            return result;                                                                                   \
        struct description description = description_of_##object(info);                                      \
        tracker_add_resource(tracker, kind, (uint64_t)*made, &description);                                  \
        return VK_SUCCESS;                                                                                   \
    }                                                                                                        \
    static VKAPI_ATTR void VKAPI_CALL destroy_##object(VkDevice handle, Vk##Object doomed,                   \
                                                       const VkAllocationCallbacks *callbacks)               \
    {                                                                                                        \
        struct tracker *tracker = tracker_from(handle);                                                      \
        tracker_end_resource(tracker, kind, (uint64_t)doomed);                                               \
        tracker->inner->Destroy##Object(handle, doomed, callbacks);                                          \
    }

CREATE_AND_DESTROY(Buffer, buffer, RESOURCE_BUFFER)
CREATE_AND_DESTROY(Image, image, RESOURCE_IMAGE)

// Takes the lock.
static struct label *make_label_and_lock(struct tracker *tracker, const char *name)
{
    struct label *label = name && *name ? label_create(name) : NULL;
    tracker_lock(tracker)->missed += name && *name && !label;
    return label;
}

static void name_resource(struct tracker *tracker, VkObjectType type, uint64_t handle, const char *name)
{
    if (type != VK_OBJECT_TYPE_BUFFER && type != VK_OBJECT_TYPE_IMAGE)
        return;
    struct label *label = make_label_and_lock(tracker, name);
    struct tracked_resource *resource =
        tracker_find_locked(tracker, type == VK_OBJECT_TYPE_IMAGE ? RESOURCE_IMAGE : RESOURCE_BUFFER, handle);
    if (resource)
        records_name_resource(tracker->records, resource, label);
    else
        free(label);
    tracker_unlock(tracker);
}

#define NAME_COMMAND(function, command, Info, object)                                                        \
    static VKAPI_ATTR VkResult VKAPI_CALL function(VkDevice handle, const Info *info)                        \
    {                                                                                                        \
        struct tracker *tracker = tracker_from(handle);                                                      \
        VkResult result = tracker->inner->command(handle, info);                                             \
        if (result == VK_SUCCESS)                                                                            \
            name_resource(tracker, (VkObjectType)info->objectType, info->object, info->pObjectName);         \
        return result;                                                                                       \
    }

NAME_COMMAND(set_name, SetDebugUtilsObjectNameEXT, VkDebugUtilsObjectNameInfoEXT, objectHandle)
NAME_COMMAND(set_marker_name, DebugMarkerSetObjectNameEXT, VkDebugMarkerObjectNameInfoEXT, object)

static void add_allocation(struct tracker *tracker, const VkMemoryAllocateInfo *info,
                           const struct range *range)
{
    struct tracked_allocation *allocation = malloc(sizeof *allocation);
    if (allocation)
        *allocation = (struct tracked_allocation){.entry = {.stack = capture(tracker), .made = now(tracker)},
                                                  .size = info->allocationSize,
                                                  .range = range,
                                                  .type = info->memoryTypeIndex};
    records_add_allocation(tracker_lock(tracker), allocation);
    tracker_unlock(tracker);
}

static void on_allocated(void *context, const struct request *request, struct range *range)
{
    add_allocation(context, &request->info, range);
}

static void on_ending(void *context, const struct range *range)
{
    struct tracker *tracker = context;
    records_end_allocation(lock_before_ending(tracker), range);
    tracker_unlock(tracker);
}

static void on_named(void *context, const struct range *range, const char *name)
{
    struct tracker *tracker = context;
    records_name_allocation(tracker->records, range, make_label_and_lock(tracker, name));
    tracker_unlock(tracker);
}

static void on_handed_over(void *context, const struct range *source, const struct range *destination)
{
    records_hand_over(tracker_lock(context), source, destination);
    tracker_unlock(context);
}

// The core's quick paths tell no observer.
static VKAPI_ATTR VkResult VKAPI_CALL allocate_memory(VkDevice handle, const VkMemoryAllocateInfo *info,
                                                      const VkAllocationCallbacks *callbacks,
                                                      VkDeviceMemory *memory)
{
    struct tracker *tracker = tracker_from(handle);
    VkResult result = tracker->inner->AllocateMemory(handle, info, callbacks, memory);
    const struct range *range =
        result == VK_SUCCESS ? handles_resolve(&tracker->core->handles, *memory) : NULL;
    if (range && !side_table_get(&tracker->records->by_range, range))
        add_allocation(tracker, info, range);
    return result;
}

static VKAPI_ATTR void VKAPI_CALL free_memory(VkDevice handle, VkDeviceMemory memory,
                                              const VkAllocationCallbacks *callbacks)
{
    struct tracker *tracker = tracker_from(handle);
    const struct range *range = handles_resolve(&tracker->core->handles, memory);
    if (range)
        on_ending(tracker, range);
    tracker->inner->FreeMemory(handle, memory, callbacks);
}

static VKAPI_ATTR VkResult VKAPI_CALL present(VkQueue queue, const VkPresentInfoKHR *info)
{
    struct tracker *tracker = tracker_from(queue);
    VkResult result = tracker->inner->QueuePresentKHR(queue, info);
    tracker->presents++;
    tracker_lock(tracker)->totals.frames = tracker_frame(tracker);
    tracker_unlock(tracker);
    return result;
}

void tracker_start(struct tracker *tracker, struct device_commands *commands)
{
    struct core *core = tracker->core;
    tracker->started_at = platform_milliseconds();
    if (!core->config->track_resources && !core->config->track_stacks)
        return;
    tracker->inner = malloc(sizeof *commands);
    tracker->records = tracker->inner ? calloc(1, sizeof *tracker->records) : NULL;
    if (!tracker->records) {
        log_message(LOG_WARNING, "out of memory: this device's resources will not be tracked");
        return;
    }
    groups_init(&tracker->records->groups);
    if (core->config->track_stacks &&
        !(tracker->stacks = stacks_create((void (*)(void))core->device->set_loader_data)))
        log_message(LOG_WARNING, "out of memory: this device's call stacks will not be recorded");
    core->resources.keeps_all = true;
    tracker->record_offset = resources_extend(&core->resources, sizeof(struct tracked_resource), NULL);
    tracker->observer = (struct observer){.context = tracker,
                                          .allocated = on_allocated,
                                          .allows_quick_path = true,
                                          .ending = on_ending,
                                          .named = on_named,
                                          .handed_over = on_handed_over};
    observers_add(&core->observers, &tracker->observer);

    *tracker->inner = *commands;
    commands->CreateBuffer = create_buffer;
    commands->DestroyBuffer = destroy_buffer;
    commands->CreateImage = create_image;
    commands->DestroyImage = destroy_image;
    commands->SetDebugUtilsObjectNameEXT = set_name;
    commands->DebugMarkerSetObjectNameEXT = set_marker_name;
    commands->AllocateMemory = allocate_memory;
    commands->FreeMemory = free_memory;
    commands->QueuePresentKHR = present;
    binds_wrap(commands);
    swapchains_wrap(commands);
}

void tracker_finish(struct tracker *tracker)
{
    // The core may yet free something.
    tracker->observer.ending = NULL;
    if (tracker->records)
        records_finish(tracker->records);
    swapchains_finish(tracker);
    stacks_release(tracker->stacks);
    free(tracker->records);
    free(tracker->inner);
}

uint64_t tracker_record_count(struct tracker *tracker)
{
    if (!tracker->records)
        return 0;
    const struct records *records = tracker_lock(tracker);
    uint64_t count = records->totals.count + records->allocation_count + records->bind_count;
    tracker_unlock(tracker);
    return count;
}

void tracker_sample(struct tracker *tracker, uint64_t milliseconds)
{
    if (!tracker->records)
        return;
    struct records *records = tracker_lock(tracker);
    records->totals.frames = tracker_frame(tracker);
    records_settle(records);
    groups_sample(&records->groups, milliseconds, records->totals.frames);
    tracker_unlock(tracker);
}

void tracker_set_mirror(struct tracker *tracker, struct resource_totals *mirror)
{
    if (!tracker->records)
        return;
    tracker_lock(tracker);
    tracker->mirror = mirror;
    tracker_unlock(tracker);
}
