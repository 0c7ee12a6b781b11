#include "layer/objects/private_data.h"

#include "layer/device.h"
#include "layer/memory/marks.h"

struct private_slot {
    VkPrivateDataSlot handle;
    struct handle_map values;
    struct private_slot *next;
};

static struct private_slot **find_link_locked(struct private_data *data, VkPrivateDataSlot handle)
{
    struct private_slot **link = &data->slots;
    while (*link && (*link)->handle != handle)
        link = &(*link)->next;
    return link;
}

static void remove_slot_locked(struct device *device, struct private_slot **link)
{
    struct private_slot *slot = *link;
    *link = slot->next;
    handle_map_finish(&slot->values, &device->host);
    host_release(&device->host, slot);
}

static bool set_locked(struct device *device, VkPrivateDataSlot handle, uint64_t object, uint64_t value)
{
    struct private_slot **link = find_link_locked(&device->private_data, handle);
    if (!*link && !(*link = host_allocate(&device->host, sizeof **link)))
        return false;
    (*link)->handle = handle;
    if (!handle_map_reserve(&(*link)->values, &device->host))
        return false;
    handle_map_put_reserved(&(*link)->values, object, value);
    return true;
}

static struct range *resolve(const struct device *device, VkObjectType type, uint64_t object)
{
    return type == VK_OBJECT_TYPE_DEVICE_MEMORY ? handles_resolve(&device->handles, (VkDeviceMemory)object)
                                                : NULL;
}

VKAPI_ATTR VkResult VKAPI_CALL layer_SetPrivateData(VkDevice handle, VkObjectType type, uint64_t object,
                                                    VkPrivateDataSlot slot, uint64_t value)
{
    struct device *device = device_from(handle);
    struct range *range = resolve(device, type, object);
    if (!range)
        return device->next.SetPrivateData(handle, type, object, slot, value);
    set_mark(range, MARK_PRIVATE_DATA);
    lock_acquire(&device->private_data.lock);
    bool stored = set_locked(device, slot, object, value);
    lock_release(&device->private_data.lock);
    return stored ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

VKAPI_ATTR void VKAPI_CALL layer_GetPrivateData(VkDevice handle, VkObjectType type, uint64_t object,
                                                VkPrivateDataSlot slot, uint64_t *value)
{
    struct device *device = device_from(handle);
    if (!resolve(device, type, object)) {
        device->next.GetPrivateData(handle, type, object, slot, value);
        return;
    }
    lock_acquire(&device->private_data.lock);
    const struct private_slot *ours = *find_link_locked(&device->private_data, slot);
    const uint64_t *stored = ours ? handle_map_find(&ours->values, object) : NULL;
    *value = stored ? *stored : 0;
    lock_release(&device->private_data.lock);
}

VKAPI_ATTR void VKAPI_CALL layer_DestroyPrivateDataSlot(VkDevice handle, VkPrivateDataSlot slot,
                                                        const VkAllocationCallbacks *callbacks)
{
    struct device *device = device_from(handle);
    lock_acquire(&device->private_data.lock);
    struct private_slot **link = find_link_locked(&device->private_data, slot);
    if (*link)
        remove_slot_locked(device, link);
    lock_release(&device->private_data.lock);
    device->next.DestroyPrivateDataSlot(handle, slot, callbacks);
}

void private_data_forget(struct device *device, const struct range *range)
{
    lock_acquire(&device->private_data.lock);
    for (struct private_slot *slot = device->private_data.slots; slot; slot = slot->next)
        handle_map_remove(&slot->values, (uint64_t)handles_make(&device->handles, range));
    lock_release(&device->private_data.lock);
}

void private_data_finish(struct device *device)
{
    while (device->private_data.slots)
        remove_slot_locked(device, &device->private_data.slots);
}
