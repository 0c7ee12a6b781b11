#include "layer/features/extension/persistent.h"

// It has its own copy of the place, which a move changes under the lock.
struct persistent_mapping {
    const struct block *block;
    uint64_t offset;
    char *base; // the block's; NULL while released
    struct persistent_mapping *previous, *next;
};

static void release_locked(struct extension *extension, struct persistent_mapping *mapping)
{
    if (mapping->base)
        mapping_release(&extension->core->mappings, mapping->block);
    mapping->base = NULL;
}

static VkResult place_locked(struct extension *extension, struct persistent_mapping *mapping,
                             const struct range *place)
{
    char *base = NULL;
    VkResult result = extension->persistent.releases > 0
                          ? VK_SUCCESS
                          : mapping_acquire(&extension->core->mappings, place->block, &base);
    if (result != VK_SUCCESS)
        return result;
    release_locked(extension, mapping);
    mapping->block = place->block;
    mapping->offset = place->offset;
    mapping->base = base;
    return VK_SUCCESS;
}

VkResult persistent_add(struct extension *extension, struct range *range)
{
    struct persistent *persistent = &extension->persistent;
    struct persistent_mapping *mapping =
        side_table_set(&persistent->by_range, &extension->device->host, range, NULL)
            ? host_allocate(&extension->device->host, sizeof *mapping)
            : NULL;
    if (!mapping)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    // A defragmentation on another thread can move it even before the program has seen it.
    unsigned marks = marks_lock(range);
    lock_acquire(&persistent->lock);
    VkResult result = place_locked(extension, mapping, range);
    if (result == VK_SUCCESS) {
        mapping->next = persistent->all;
        if (mapping->next)
            mapping->next->previous = mapping;
        persistent->all = mapping;
        side_table_set(&persistent->by_range, &extension->device->host, range, mapping);
        marks |= MARK_PERSISTENT;
    }
    lock_release(&persistent->lock);
    marks_unlock(range, marks | MARK_SETTLED);
    if (result != VK_SUCCESS)
        host_release(&extension->device->host, mapping);
    return result;
}

void *persistent_pointer(struct extension *extension, const struct range *range)
{
    lock_acquire(&extension->persistent.lock);
    const struct persistent_mapping *mapping = side_table_get(&extension->persistent.by_range, range);
    void *pointer = mapping && mapping->base ? mapping->base + mapping->offset : NULL;
    lock_release(&extension->persistent.lock);
    return pointer;
}

static bool forget(void *context, struct range *range)
{
    struct extension *extension = context;
    struct persistent *persistent = &extension->persistent;
    lock_acquire(&persistent->lock);
    struct persistent_mapping *mapping = side_table_get(&persistent->by_range, range);
    side_table_set(&persistent->by_range, &extension->device->host, range, NULL);
    release_locked(extension, mapping);
    *(mapping->previous ? &mapping->previous->next : &persistent->all) = mapping->next;
    if (mapping->next)
        mapping->next->previous = mapping->previous;
    lock_release(&persistent->lock);
    host_release(&extension->device->host, mapping);
    return false;
}

// Another thread may be freeing the source.
static VkResult move(void *context, const struct range *source, const struct range *destination)
{
    struct extension *extension = context;
    lock_acquire(&extension->persistent.lock);
    struct persistent_mapping *mapping = side_table_get(&extension->persistent.by_range, source);
    VkResult result = mapping ? place_locked(extension, mapping, destination) : VK_SUCCESS;
    lock_release(&extension->persistent.lock);
    return result;
}

void persistent_init(struct extension *extension)
{
    struct observer *observer = &extension->persistent.observer;
    *observer =
        (struct observer){.context = extension, .mark = MARK_PERSISTENT, .moving = move, .freeing = forget};
    observers_add(&extension->core->observers, observer);
}

static void release_all_locked(struct extension *extension)
{
    for (struct persistent_mapping *mapping = extension->persistent.all; mapping; mapping = mapping->next)
        release_locked(extension, mapping);
    mapping_release_idle(&extension->core->mappings);
}

static VkResult restore_all_locked(struct extension *extension)
{
    for (struct persistent_mapping *mapping = extension->persistent.all; mapping; mapping = mapping->next) {
        VkResult result = mapping_acquire(&extension->core->mappings, mapping->block, &mapping->base);
        if (result != VK_SUCCESS) {
            release_all_locked(extension);
            return result;
        }
    }
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL layer_ReleaseMappingsVMA(VkDevice handle)
{
    struct extension *extension = extension_from(handle);
    lock_acquire(&extension->persistent.lock);
    extension->persistent.releases++;
    release_all_locked(extension);
    lock_release(&extension->persistent.lock);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_RestoreMappingsVMA(VkDevice handle)
{
    struct extension *extension = extension_from(handle);
    struct persistent *persistent = &extension->persistent;
    VkResult result = VK_SUCCESS;
    lock_acquire(&persistent->lock);
    if (persistent->releases == 0)
        result = misuse("vkRestoreMappingsVMA", "there is no vkReleaseMappingsVMA to undo");
    else if (persistent->releases == 1)
        result = restore_all_locked(extension);
    persistent->releases -= result == VK_SUCCESS;
    lock_release(&persistent->lock);
    return result;
}
