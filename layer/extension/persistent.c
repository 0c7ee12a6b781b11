#include "layer/extension/persistent.h"

#include "layer/device.h"
#include "layer/extension/misuse.h"

// It has its own copy of the place, which a move changes under the lock.
struct persistent_mapping {
    const struct block *block;
    uint64_t offset;
    char *base; // the block's; NULL while released
    struct persistent_mapping *previous, *next;
};

// The allocation may be another thread's, which is freeing it.
static struct persistent_mapping *find(struct device *device, const struct range *range)
{
    if (!has_mark(range, MARK_NOTES))
        return NULL;
    lock_acquire(&device->notes.lock);
    const struct notes *notes = notes_find(device, range);
    struct persistent_mapping *mapping = notes ? notes->persistent : NULL;
    lock_release(&device->notes.lock);
    return mapping;
}

static void attach(struct device *device, struct notes *notes, struct persistent_mapping *mapping)
{
    lock_acquire(&device->notes.lock);
    notes->persistent = mapping;
    lock_release(&device->notes.lock);
}

static void release_locked(struct device *device, struct persistent_mapping *mapping)
{
    if (mapping->base)
        mapping_release(device, mapping->block);
    mapping->base = NULL;
}

static VkResult place_locked(struct device *device, struct persistent_mapping *mapping,
                             const struct range *place)
{
    char *base = NULL;
    VkResult result =
        device->persistent.releases > 0 ? VK_SUCCESS : mapping_acquire(device, place->block, &base);
    if (result != VK_SUCCESS)
        return result;
    release_locked(device, mapping);
    mapping->block = place->block;
    mapping->offset = place->offset;
    mapping->base = base;
    return VK_SUCCESS;
}

VkResult persistent_add(struct device *device, struct range *range)
{
    struct persistent *persistent = &device->persistent;
    struct notes *notes = notes_edit(device, range);
    struct persistent_mapping *mapping = notes ? host_allocate(&device->host, sizeof *mapping) : NULL;
    if (!mapping)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    // A defragmentation on another thread can move it even before the program has seen it.
    unsigned marks = marks_lock(range);
    lock_acquire(&persistent->lock);
    VkResult result = place_locked(device, mapping, range);
    if (result == VK_SUCCESS) {
        mapping->next = persistent->all;
        if (mapping->next)
            mapping->next->previous = mapping;
        persistent->all = mapping;
        attach(device, notes, mapping);
    }
    lock_release(&persistent->lock);
    marks_unlock(range, marks | MARK_SETTLED);
    if (result != VK_SUCCESS)
        host_release(&device->host, mapping);
    return result;
}

void persistent_forget(struct device *device, const struct range *range)
{
    struct persistent *persistent = &device->persistent;
    struct notes *notes = notes_find(device, range);
    struct persistent_mapping *mapping = notes ? notes->persistent : NULL;
    if (!mapping)
        return;
    lock_acquire(&persistent->lock);
    attach(device, notes, NULL);
    release_locked(device, mapping);
    *(mapping->previous ? &mapping->previous->next : &persistent->all) = mapping->next;
    if (mapping->next)
        mapping->next->previous = mapping->previous;
    lock_release(&persistent->lock);
    host_release(&device->host, mapping);
}

bool persistent_is(struct device *device, const struct range *range)
{
    return find(device, range) != NULL;
}

void *persistent_pointer(struct device *device, const struct range *range)
{
    lock_acquire(&device->persistent.lock);
    const struct persistent_mapping *mapping = find(device, range);
    void *pointer = mapping && mapping->base ? mapping->base + mapping->offset : NULL;
    lock_release(&device->persistent.lock);
    return pointer;
}

VkResult persistent_move(struct device *device, const struct range *source, const struct range *destination)
{
    lock_acquire(&device->persistent.lock);
    struct persistent_mapping *mapping = find(device, source);
    VkResult result = mapping ? place_locked(device, mapping, destination) : VK_SUCCESS;
    lock_release(&device->persistent.lock);
    return result;
}

void persistent_finish(struct device *device)
{
    for (struct persistent_mapping *mapping; (mapping = device->persistent.all);) {
        device->persistent.all = mapping->next;
        host_release(&device->host, mapping);
    }
}

static void release_all_locked(struct device *device)
{
    for (struct persistent_mapping *mapping = device->persistent.all; mapping; mapping = mapping->next)
        release_locked(device, mapping);
    mapping_release_idle(device);
}

static VkResult restore_all_locked(struct device *device)
{
    for (struct persistent_mapping *mapping = device->persistent.all; mapping; mapping = mapping->next) {
        VkResult result = mapping_acquire(device, mapping->block, &mapping->base);
        if (result != VK_SUCCESS) {
            release_all_locked(device);
            return result;
        }
    }
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL layer_ReleaseMappingsVMA(VkDevice handle)
{
    struct device *device = device_from(handle);
    lock_acquire(&device->persistent.lock);
    device->persistent.releases++;
    release_all_locked(device);
    lock_release(&device->persistent.lock);
}

VKAPI_ATTR VkResult VKAPI_CALL layer_RestoreMappingsVMA(VkDevice handle)
{
    struct device *device = device_from(handle);
    struct persistent *persistent = &device->persistent;
    VkResult result = VK_SUCCESS;
    lock_acquire(&persistent->lock);
    if (persistent->releases == 0)
        result = misuse("vkRestoreMappingsVMA", "there is no vkReleaseMappingsVMA to undo");
    else if (persistent->releases == 1)
        result = restore_all_locked(device);
    persistent->releases -= result == VK_SUCCESS;
    lock_release(&persistent->lock);
    return result;
}
