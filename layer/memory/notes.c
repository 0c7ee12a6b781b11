#include "layer/memory/notes.h"

#include <string.h>

#include "layer/device.h"

struct notes *notes_find(const struct device *device, const struct range *range)
{
    return has_mark(range, MARK_NOTES) ? side_table_get(&device->notes.table, range) : NULL;
}

struct notes *notes_edit(struct device *device, struct range *range)
{
    unsigned marks = marks_lock(range);
    struct notes *notes = notes_find(device, range);
    if (!notes && (notes = host_allocate(&device->host, sizeof *notes)) &&
        !side_table_set(&device->notes.table, &device->host, range, notes)) {
        host_release(&device->host, notes);
        notes = NULL;
    }
    marks_unlock(range, marks | (notes ? MARK_NOTES : 0));
    return notes;
}

bool notes_set_name(struct device *device, struct range *range, const char *name)
{
    size_t length = name ? strlen(name) : 0;
    if (length == 0 && !has_mark(range, MARK_NOTES))
        return true;
    struct notes *notes = notes_edit(device, range);
    char *copy = notes && length > 0 ? host_allocate(&device->host, length + 1) : NULL;
    if (!notes || (length > 0 && !copy))
        return false;
    if (copy)
        memcpy(copy, name, length + 1);
    lock_acquire(&device->notes.lock);
    char *old = notes->name;
    notes->name = copy;
    lock_release(&device->notes.lock);
    host_release(&device->host, old);
    return true;
}

bool notes_set_user_data(struct device *device, struct range *range, void *user_data)
{
    struct notes *notes = user_data ? notes_edit(device, range) : notes_find(device, range);
    if (!notes)
        return !user_data;
    lock_acquire(&device->notes.lock);
    notes->user_data = user_data;
    lock_release(&device->notes.lock);
    return true;
}

static void release_notes(const struct host_memory *host, void *notes)
{
    host_release(host, ((struct notes *)notes)->name);
    host_release(host, notes);
}

void notes_forget(struct device *device, const struct range *range)
{
    struct notes *notes = notes_find(device, range);
    lock_acquire(&device->notes.lock);
    side_table_set(&device->notes.table, &device->host, range, NULL);
    lock_release(&device->notes.lock);
    release_notes(&device->host, notes);
}

void notes_finish(struct device *device)
{
    side_table_finish(&device->notes.table, &device->host, release_notes);
}
