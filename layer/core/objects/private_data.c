#include "layer/core/objects/private_data.h"

#include "layer/base/handle_map.h"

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

static void remove_slot_locked(struct private_data *data, struct private_slot **link)
{
    struct private_slot *slot = *link;
    *link = slot->next;
    handle_map_finish(&slot->values, data->host);
    host_release(data->host, slot);
}

bool private_data_set(struct private_data *data, VkPrivateDataSlot slot, uint64_t object, uint64_t value)
{
    lock_acquire(&data->lock);
    struct private_slot **link = find_link_locked(data, slot);
    if (!*link && (*link = host_allocate(data->host, sizeof **link)))
        (*link)->handle = slot;
    bool stored = *link && handle_map_reserve(&(*link)->values, data->host);
    if (stored)
        handle_map_put_reserved(&(*link)->values, object, value);
    lock_release(&data->lock);
    return stored;
}

uint64_t private_data_get(struct private_data *data, VkPrivateDataSlot slot, uint64_t object)
{
    lock_acquire(&data->lock);
    const struct private_slot *ours = *find_link_locked(data, slot);
    const uint64_t *stored = ours ? handle_map_find(&ours->values, object) : NULL;
    uint64_t value = stored ? *stored : 0;
    lock_release(&data->lock);
    return value;
}

void private_data_remove_slot(struct private_data *data, VkPrivateDataSlot slot)
{
    lock_acquire(&data->lock);
    struct private_slot **link = find_link_locked(data, slot);
    if (*link)
        remove_slot_locked(data, link);
    lock_release(&data->lock);
}

void private_data_forget(struct private_data *data, uint64_t object)
{
    lock_acquire(&data->lock);
    for (struct private_slot *slot = data->slots; slot; slot = slot->next)
        handle_map_remove(&slot->values, object);
    lock_release(&data->lock);
}

void private_data_finish(struct private_data *data)
{
    while (data->slots)
        remove_slot_locked(data, &data->slots);
}
