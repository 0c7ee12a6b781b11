#include "layer/defragment/tracking.h"

#include "layer/auto_defragment/buffers.h"
#include "layer/device.h"

static uint64_t key_of(const struct range *range)
{
    return (uint64_t)range->index + 1;
}

static struct tracked *find_locked(const struct handle_map *map, uint64_t key)
{
    const uint64_t *value = key ? handle_map_find(map, key) : NULL;
    return value ? (struct tracked *)(uintptr_t)*value : NULL;
}

static void release(const struct device *device, struct tracked *tracked)
{
    recipe_finish(&tracked->recipe, &device->host);
    host_release(&device->host, tracked);
}

// Does all that can fail, before the driver is asked. It takes over the recipe. NULL on failure.
static struct tracked *prepare(struct device *device, const struct recipe *recipe)
{
    struct tracking *tracking = &device->tracking;
    struct tracked *tracked = host_allocate(&device->host, sizeof *tracked);
    if (!tracked) {
        recipe_finish(recipe, &device->host);
        return NULL;
    }
    tracked->recipe = *recipe;
    lock_acquire(&tracking->lock);
    bool reserved = handle_map_reserve(&tracking->tenants, &device->host);
    if (reserved && !handle_map_reserve(&tracking->resources[recipe->kind], &device->host)) {
        handle_map_cancel(&tracking->tenants);
        reserved = false;
    }
    lock_release(&tracking->lock);
    if (!reserved)
        release(device, tracked);
    return reserved ? tracked : NULL;
}

// `handle` is 0 if the driver failed.
static void publish(struct device *device, struct tracked *tracked, uint64_t handle)
{
    struct tracking *tracking = &device->tracking;
    struct handle_map *resources = &tracking->resources[tracked->recipe.kind];
    lock_acquire(&tracking->lock);
    struct tracked *twin = find_locked(resources, handle);
    if (twin)
        twin->twins++;
    if (handle && !twin) {
        handle_map_put_reserved(resources, handle, (uintptr_t)tracked);
    } else {
        handle_map_cancel(resources);
        handle_map_cancel(&tracking->tenants);
    }
    lock_release(&tracking->lock);
    if (!handle || twin)
        release(device, tracked);
}

VkResult tracking_create_buffer(struct device *device, const VkBufferCreateInfo *info,
                                const VkAllocationCallbacks *callbacks, VkBuffer *buffer)
{
    struct recipe recipe;
    struct tracked *tracked =
        recipe_of_buffer(&recipe, &device->host, info) ? prepare(device, &recipe) : NULL;
    if (!tracked)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = buffers_create(device, info, callbacks, buffer);
    publish(device, tracked, result == VK_SUCCESS ? (uint64_t)*buffer : 0);
    return result;
}

VkResult tracking_create_image(struct device *device, const VkImageCreateInfo *info,
                               const VkAllocationCallbacks *callbacks, VkImage *image)
{
    struct recipe recipe;
    struct tracked *tracked = recipe_of_image(&recipe, &device->host, info) ? prepare(device, &recipe) : NULL;
    if (!tracked)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    VkResult result = device->next.CreateImage(device->handle, info, callbacks, image);
    publish(device, tracked, result == VK_SUCCESS ? (uint64_t)*image : 0);
    return result;
}

static void unlink_locked(struct tracking *tracking, const struct tracked *tracked)
{
    if (tracked->next)
        tracked->next->previous = tracked->previous;
    if (tracked->previous)
        tracked->previous->next = tracked->next;
    else if (tracked->next)
        *handle_map_find(&tracking->tenants, key_of(tracked->range)) = (uintptr_t)tracked->next;
    else
        handle_map_remove(&tracking->tenants, key_of(tracked->range));
}

void tracking_forget(struct device *device, enum resource_kind kind, uint64_t handle)
{
    struct tracking *tracking = &device->tracking;
    lock_acquire(&tracking->lock);
    struct tracked *tracked = find_locked(&tracking->resources[kind], handle);
    if (tracked && tracked->twins > 0) {
        tracked->twins--;
        tracked = NULL;
    }
    if (tracked) {
        handle_map_remove(&tracking->resources[kind], handle);
        if (tracked->range)
            unlink_locked(tracking, tracked);
        if (!tracked->is_bound)
            handle_map_cancel(&tracking->tenants);
    }
    lock_release(&tracking->lock);
    if (tracked)
        release(device, tracked);
}

// Takes the range's list out of the map, and points its members at `heir`, which may be NULL.
static struct tracked *take_tenants_locked(struct tracking *tracking, const struct range *range,
                                           struct range *heir)
{
    struct tracked *first = find_locked(&tracking->tenants, key_of(range));
    for (struct tracked *tenant = first; tenant; tenant = tenant->next)
        tenant->range = heir;
    if (first)
        handle_map_remove(&tracking->tenants, key_of(range));
    return first;
}

void tracking_note_bind(struct device *device, enum resource_kind kind, uint64_t handle, struct range *range,
                        uint64_t offset)
{
    struct tracking *tracking = &device->tracking;
    lock_acquire(&tracking->lock);
    struct tracked *tracked = find_locked(&tracking->resources[kind], handle);
    if (!tracked || tracked->is_bound || tracked->twins > 0 || tracked->recipe.has_many_binds) {
        // There is no telling when this bind ends, or which of a handle's binds is the real one.
        set_mark(range, MARK_OTHER_OBJECT);
        if (tracked && tracked->range && has_mark(tracked->range, MARK_TRACKED))
            set_mark(tracked->range, MARK_OTHER_OBJECT);
    } else {
        if (!has_mark(range, MARK_TRACKED))
            take_tenants_locked(tracking, range, NULL);
        set_mark(range, MARK_TRACKED);
        tracked->is_bound = true;
        tracked->range = range;
        tracked->offset = offset;
        tracked->next = find_locked(&tracking->tenants, key_of(range));
        if (tracked->next)
            tracked->next->previous = tracked;
        handle_map_put_reserved(&tracking->tenants, key_of(range), (uintptr_t)tracked);
    }
    lock_release(&tracking->lock);
}

void tracking_hand_over(struct device *device, struct range *source, struct range *destination)
{
    struct tracking *tracking = &device->tracking;
    if (!has_mark(source, MARK_TRACKED) && !has_mark(destination, MARK_TRACKED))
        return;
    lock_acquire(&tracking->lock);
    take_tenants_locked(tracking, source, NULL);
    struct tracked *first =
        has_mark(destination, MARK_TRACKED) ? take_tenants_locked(tracking, destination, source) : NULL;
    // The entry that was just removed has left room, so this needs no memory.
    if (first && handle_map_reserve(&tracking->tenants, &device->host)) {
        handle_map_put_reserved(&tracking->tenants, key_of(source), (uintptr_t)first);
        set_mark(source, MARK_TRACKED);
    }
    lock_release(&tracking->lock);
}

struct whereabouts tracking_find(struct device *device, enum resource_kind kind, uint64_t handle)
{
    struct whereabouts found = {0};
    lock_acquire(&device->tracking.lock);
    const struct tracked *tracked = find_locked(&device->tracking.resources[kind], handle);
    if (tracked)
        found.recipe = &tracked->recipe;
    if (tracked && tracked->range && range_is_live(tracked->range) &&
        has_mark(tracked->range, MARK_TRACKED)) {
        found.range = tracked->range;
        found.offset = tracked->offset;
    }
    lock_release(&device->tracking.lock);
    return found;
}

bool tracking_holds_at_most(struct device *device, const struct range *range, uint32_t count)
{
    lock_acquire(&device->tracking.lock);
    const struct tracked *tenant = find_locked(&device->tracking.tenants, key_of(range));
    for (; tenant && count > 0; count--)
        tenant = tenant->next;
    lock_release(&device->tracking.lock);
    return !tenant && !has_mark(range, MARK_OTHER_OBJECT);
}

void tracking_finish(struct device *device)
{
    struct tracking *tracking = &device->tracking;
    for (struct handle_map *map = tracking->resources; map < tracking->resources + RESOURCE_KINDS; map++) {
        for (uint32_t i = 0; i < map->capacity; i++)
            if (map->entries[i].handle)
                release(device, (struct tracked *)(uintptr_t)map->entries[i].value);
        handle_map_finish(map, &device->host);
    }
    handle_map_finish(&tracking->tenants, &device->host);
}
